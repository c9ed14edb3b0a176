// Numbers as text, and elements. Names only ever enter the page as text nodes, and never go
// to Plotly, which reads markup.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const known = (format) => (value) => (Number.isNaN(value) ? "–" : format(value));
const amount = known((value) => (+value.toFixed(1)).toLocaleString("en"));
const mm = known((value) => `${amount(value)}\u00a0mm`);
const percent = known((share) => `${Math.round(100 * share)}%`);
const gain = known((share) => `${share < 0 ? "−" : "+"}${Math.abs(100 * share).toFixed(1)}%`);
const monthText = (month, between) => MONTHS[month % 12] + between + Math.floor(month / 12);
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const byId = (id) => document.getElementById(id);

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

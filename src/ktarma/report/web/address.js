// The view in the page's address, so that a link or a reload gives it again. Periods and places go
// by name, so that a link still holds when the outlook is issued anew.

const stamp = (month) => `${Math.floor(month / 12)}-${String((month % 12) + 1).padStart(2, "0")}`;
const periodKey = ({ start, length }) => stamp(start) + (length > 1 ? `_${stamp(start + length - 1)}` : "");

function addressOf({ layer, period, view, over, place }, viewport) {
  const parts = { period: periodKey(layer.data.periods[period]), view };
  if (view === "exceed") parts.amount = over;
  Object.assign(parts, { layer: `${layer.noun}s`, place: layer.names[place] });
  if (viewport?.zoom > 1) {
    const [lon, lat] = viewport.middle.map((each) => +each.toFixed(4));
    Object.assign(parts, { zoom: +viewport.zoom.toFixed(2), lat, lon });
  }
  return `#${new URLSearchParams(parts)}`;
}

// What an address asks for, and which of its parts this outlook does not have.
function readAddress(hash, data) {
  const asked = new URLSearchParams(hash.slice(1)), unknown = [];
  const read = (name, find) => {
    const found = asked.has(name) ? find(asked.get(name)) : undefined;
    if (asked.has(name) && found === undefined) unknown.push(`${name} “${asked.get(name)}”`);
    return found;
  };
  const index = (names) => (name) => (names.includes(name) ? names.indexOf(name) : undefined);
  const number = (lowest) => (text) => (text.trim() && Number.isFinite(+text) && +text >= lowest ? +text : undefined);
  const layer = read("layer", (name) => data.layers.find(({ noun }) => `${noun}s` === name)) ?? data.layers[0];
  const middle = [read("lon", number(-720)), read("lat", number(-90))];
  return {
    layer,
    period: read("period", index(data.periods.map(periodKey))) ?? 0,
    view: read("view", (name) => (Object.hasOwn(VIEWS, name) ? name : undefined)) ?? "tercile",
    over: read("amount", number(0)),
    place: read("place", index(layer.names)),
    zoom: read("zoom", number(1)) ?? 1,
    middle: middle.includes(undefined) ? undefined : middle,
    unknown,
  };
}

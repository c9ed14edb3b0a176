// What a threshold of chance would have done in past years, from the cases of triggers.py.

const OUTCOMES = [
  { name: "Hits", fired: true, came: 1, marker: { color: "#0072b2", symbol: "circle" } },
  { name: "Misses", fired: false, came: 1, marker: { color: "#d55e00", symbol: "square" } },
  { name: "False alarms", fired: true, came: 0, marker: { color: "#a87400", symbol: "x" } },
  { name: "Rightly quiet", fired: false, came: 0, marker: { color: "#777777", symbol: "circle-open" } },
];

function drawTrigger({ years, chances, happened, now: [now], verdict }, threshold) {
  const groups = OUTCOMES.map(({ fired, came }) =>
    [...years.keys()].filter((at) => chances[at] >= threshold === fired && happened[at] === came));
  const [hits, misses, alarms] = groups.map((each) => each.length);
  byId("threshold-text").textContent = `${threshold}%`;
  byId("trigger-record").textContent =
    `It would have fired in ${hits + alarms} of ${years.length} years, ${alarms} of them in vain. ` +
    (hits + misses ? `The event came in ${hits + misses}, and it would have caught ${hits}.` : "The event never came.");
  byId("trigger-now").hidden = now === undefined;
  byId("trigger-now").textContent =
    `This outlook's chance reaches ${now}%, so the trigger ${now >= threshold ? "fires" : "does not fire"}. Its verdict: ${verdict.toLowerCase().replace(":", ";")}.`;
  byId("trigger-years").replaceChildren(...groups.slice(0, 3).flatMap((group, kind) =>
    [element("dt", {}, OUTCOMES[kind].name), element("dd", {}, group.map((at) => years[at]).join(", ") || "none")]));
  const points = OUTCOMES.map(({ name, marker }, kind) => ({
    x: groups[kind].map((at) => years[at]), y: groups[kind].map((at) => chances[at]),
    name, mode: "markers", marker: { size: 10, ...marker }, hovertemplate: "%{x}: %{y}%",
  }));
  return Plotly.react(byId("trigger-plot"), points, {
    xaxis: { fixedrange: true, showgrid: false, tickformat: "d" },
    yaxis: { title: { text: "Forecast chance (%)", standoff: 4 }, range: [-4, Math.max(56, threshold, ...chances) + 4], fixedrange: true },
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: threshold, y1: threshold, line: { width: 1.5, dash: "dash" } }],
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    font: { family: "system-ui, sans-serif", size: 11, color: "#1c1c1c" },
    margin: { l: 46, r: 4, t: 4, b: 24 },
    dragmode: false,
  }, { displayModeBar: false, responsive: true });
}

function replayTriggers(cases) {
  const slider = byId("threshold");
  let shown;

  // Each choice offers only what exists for the ones before it. The issue is at first today's.
  function choose({ target } = {}) {
    let left = cases;
    for (const key of ["name", "period", "event", "issue"]) {
      const select = byId(`trigger-${key}`), values = [...new Set(left.map((each) => each[key]))];
      const kept = values.includes(select.value) && !(key === "issue" && target?.id === "trigger-period");
      const value = kept ? select.value : (left.find(({ now }) => now.length) ?? left[0])[key];
      select.replaceChildren(...values.map((each) => new Option(each, each, false, each === value)));
      left = left.filter((each) => each[key] === value);
    }
    [shown] = left;
    byId("trigger-rules").hidden = !shown.rules.length;
    const kinds = [...document.querySelectorAll("#trigger-rules th")].map((each) => each.className);
    byId("trigger-choices").replaceChildren(...shown.rules.map((row) =>
      element("tr", {}, ...row.map((text, at) => element("td", { class: `${kinds[at]} short` }, text)))));
    return drawTrigger(shown, +slider.value);
  }

  byId("trigger").hidden = false;
  for (const select of document.querySelectorAll("#trigger select")) select.addEventListener("input", choose);
  slider.addEventListener("input", () => drawTrigger(shown, +slider.value));
  return choose();
}

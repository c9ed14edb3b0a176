// The chart of one place's recent rain, its normal and its forecast ranges.

const BLUE = "0,114,178";
const BANDS = [[0.05, 0.95, "90% range", 0.18], [0.25, 0.75, "50% range", 0.3]];

// Where the chart's points lie: month by month, or year by year for rain in seasonal totals.
function fanAxis({ layer, period, place }) {
  const { periods, recent } = layer.data, { start, length } = periods[period];
  const ahead = [...periods.keys()].filter((at) => periods[at].kind === periods[0].kind);
  const months = ahead.map((at) => periods[at].start), all = [...recent, ...months];
  const yearly = recent[1] - recent[0] > 1, year = (month) => String(Math.floor(month / 12));
  const normal = (month) => layer.value("normal_mm", months.findIndex((each) => (each - month) % 12 === 0), place);
  return {
    ahead, months, all, yearly,
    normals: all.map(normal),
    chosen: yearly ? [start - 6, start + 6] : [start - 0.5, start + length - 0.5],
    step: yearly ? 12 : 1,
    text: yearly ? year : monthText,
    unit: yearly ? "mm in the season" : "mm a month",
  };
}

function drawFan(state, change) {
  const { layer, place } = state, { recent } = layer.data, plot = byId("fan"), first = !plot.layout;
  const { ahead, months, all, yearly, normals, chosen, step, text, unit } = fanAxis(state);
  const level = (each) => ahead.map((at) => layer.at(at, place).quantile(each));
  const hovertemplate = "%{y} mm", dotted = { mode: "lines+markers", marker: { size: 5 }, hovertemplate };
  const band = ([low, high, name, opacity]) => {
    // A single season is a box.
    const x = yearly ? [months[0] - 4, months[0], months[0] + 4] : months;
    const [lows, highs] = [low, high].map((each) => (yearly ? x.map(() => level(each)[0]) : level(each)));
    return [
      { x, y: lows, mode: "lines", line: { width: 0 }, showlegend: false, hoverinfo: "skip" },
      { x, y: highs, mode: "lines", line: { width: 0 }, name, fill: "tonexty",
        fillcolor: `rgba(${BLUE},${opacity})`, customdata: lows, hovertemplate: "%{customdata} to %{y} mm" },
    ];
  };
  const ticks = all.filter((month) => (month - months[0]) % (3 * step) === 0);
  const drawn = Plotly.react(plot, [
    ...BANDS.flatMap(band),
    { x: all, y: normals, name: "Normal", mode: "lines", hovertemplate,
      line: { color: "#777777", dash: "dash", width: 1.5 } },
    { x: months, y: level(0.5), name: "Middle estimate", line: { color: `rgb(${BLUE})` }, ...dotted },
    { x: recent, y: recent.map((_, at) => layer.value("recent_mm", at, place)), name: "Observed",
      line: { color: "black" }, ...dotted },
  ], {
    xaxis: { tickvals: ticks, ticktext: ticks.map((month) => text(month, "<br>")), tickangle: 0,
      range: [all[0] - step / 2, all.at(-1) + step / 2], fixedrange: true, showgrid: false, hoverformat: "d",
      labelalias: Object.fromEntries(all.map((month) => [month, text(month, " ")])) },
    yaxis: { title: { text: unit, standoff: 4 }, rangemode: "tozero", fixedrange: true },
    shapes: [{ type: "rect", x0: chosen[0], x1: chosen[1], yref: "paper", y0: 0, y1: 1,
      fillcolor: "#fff0c2", line: { width: 0 }, layer: "below" }],
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "reversed",
      itemclick: false, itemdoubleclick: false },
    font: { family: "system-ui, sans-serif", size: 11, color: "#1c1c1c" },
    margin: { l: 46, r: 4, t: 4, b: 34 },
    hovermode: "x unified",
    dragmode: false,
  }, { displayModeBar: false, responsive: true });
  plot.style.setProperty("--width", `${plot.clientWidth}px`);
  if (first) {
    plot.on("plotly_click", ({ points }) => {
      if (months.includes(points[0].x)) change({ period: months.indexOf(points[0].x) });
    });
  }
  return drawn;
}

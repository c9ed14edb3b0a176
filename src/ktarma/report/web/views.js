// What each view shows of a forecast. The scales and the rule for a lean come from views.py.

const NO_LEAN = "No clear lean";

function leanText(forecast) {
  const chance = Math.abs(forecast.get("lean")) / 100 || (forecast.get("near_normal") && forecast.get("p_normal"));
  return forecast.get("odds") + (chance ? `, ${percent(chance)}` : "");
}

function chanceText(forecast, over) {
  const { chance, bound = "" } = forecast.chanceOver(over);
  return bound + percent(chance);
}

// Amounts and their chances hold without skill, since they then are the usual season's.
const VIEWS = {
  tercile: {
    value: (forecast) => forecast.get("lean"),
    text: leanText,
    masks: ["dry", "near", "unproven"],
  },
  percent: {
    value: (forecast) => forecast.get("percent_of_normal"),
    text: (forecast) => `${forecast.get("percent_of_normal")}% of normal`,
    subject: () => "The expected rain",
    masks: ["dry", "unproven"],
  },
  amount: {
    value: (forecast) => forecast.quantile(0.5),
    text: (forecast) => mm(forecast.quantile(0.5)),
    subject: () => "The middle estimate",
    masks: [],
  },
  exceed: {
    value: (forecast, over) => 100 * forecast.chanceOver(over).chance,
    text: (forecast, over) => `${capital(chanceText(forecast, over))} chance`,
    short: chanceText,
    subject: (over) => `The chance of more than ${mm(over)}`,
    masks: [],
  },
  skill: {
    value: (forecast) => 100 * forecast.get("crpss_seasonal"),
    text: (forecast) => gain(forecast.get("crpss_seasonal")),
    subject: () => "The gain on the seasonal fit",
    blank: "Not measured",
    masks: ["unproven"],
  },
};

function addEventView(event, step) {
  const chance = (forecast) => forecast.get("p_event", step);
  VIEWS[event.name] = {
    event: Object.assign(event, { chance, mm: (forecast) => forecast.get("event_mm", step) }),
    value: (forecast) => 100 * chance(forecast),
    text: (forecast) => `${percent(chance(forecast))} chance`,
    short: (forecast) => percent(chance(forecast)),
    subject: () => `The chance of ${event.words}`,
    blank: "Too dry to define",
    masks: ["unproven"],
  };
}

function scaleOf({ layer, view, period, over }) {
  if (view === "amount") return layer.amountScales[period];
  const scale = layer.data.scales[view];
  const of = view === "exceed" ? `more than ${mm(over)}` : VIEWS[view].event?.words;
  return of ? { ...scale, title: `Chance of ${of} (%)` } : scale;
}

// A forecast's colour and words. `key` names it in the legend, if the colour bar does not.
function lookOf(forecast, state) {
  const view = VIEWS[state.view], { colours, dark } = forecast.data;
  const masked = (mask) => view.masks.includes(mask);
  if (masked("dry") && forecast.get("dry_season")) {
    return { colour: colours.dry_season, key: "Dry season", text: "Dry season", pattern: "dots" };
  }
  const value = Math.round(view.value(forecast, state.over));
  if (forecast.isMissing || Number.isNaN(value)) {
    const text = forecast.isMissing ? "No forecast" : view.blank ?? "No value";
    return { colour: colours.missing, key: text, text };
  }
  const { edges, colours: ramp } = scaleOf(state);
  const look = {
    colour: ramp[edges.filter((edge) => edge <= value).length],
    text: view.text(forecast, state.over),
  };
  if (masked("near") && forecast.get("near_normal")) {
    Object.assign(look, { colour: colours.normal, key: "Near normal" });
  }
  if (masked("unproven") && !forecast.hasSkill) {
    const pattern = dark.includes(look.colour) ? "pale" : "hatch";
    Object.assign(look, { pattern, doubt: forecast.get("verdict").split(":")[0] });
  }
  return look;
}

function swatch({ colour, pattern = "" }) {
  const made = element("span", { class: `swatch ${pattern}` });
  made.style.backgroundColor = colour;
  return made;
}

function drawLegend(looks, state) {
  const { title, ticks, colours } = scaleOf(state), keys = new Map();
  if (state.view === "tercile") keys.set(NO_LEAN, { colour: "white" });
  for (const { key, colour, pattern, doubt } of looks) {
    if (key) keys.set(key, { colour, pattern: doubt ? "" : pattern });
    if (doubt) keys.set(doubt, { colour: "white", pattern: "hatch" });
  }
  const steps = colours.map((colour, at) =>
    element("span", {}, swatch({ colour }), element("span", { class: "tick" }, ticks[at] ?? "")));
  byId("legend").replaceChildren(
    element("div", { class: "ramp", "aria-hidden": true }, ...steps),
    element("p", {}, title),
    element("p", {}, ...[...keys].map(([key, look]) => element("span", {}, swatch(look), key))),
  );
}

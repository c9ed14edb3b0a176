// One place: its forecast in words, and its numbers.

// An event's words, with its amount here unless they hold it.
function eventText(event, forecast) {
  const edge = event.mm(forecast);
  return event.words + (event.words.endsWith(" mm") || Number.isNaN(edge) ? "" : ` (${mm(edge)})`);
}

function eventSentence(event, forecast) {
  const chance = event.chance(forecast);
  return Number.isNaN(chance) ? `It is too dry to define ${event.words}.` : `The chance of ${eventText(event, forecast)} is ${percent(chance)}.`;
}

function summaryOf(forecast, state) {
  const { layer, place, period, data } = forecast;
  if (forecast.isMissing) return layer.value("basis", 0, place);
  const [low, middle, high] = [0.05, 0.5, 0.95].map((level) => forecast.quantile(level));
  const fallen = forecast.get("months_observed"), { length } = data.periods[period];
  const [below, near, above] = ["below", "normal", "above"].map((name) => percent(forecast.get(`p_${name}`)));
  const chances = `${forecast.get("odds")}: ${below} below, ${near} near and ${above} above normal.`;
  return [
    forecast.get("dry_season") ? `Dry season: the chance of next to no rain is ${percent(forecast.get("p_dry"))}.` : chances,
    `About ${mm(middle)}, with a 90% chance of ${amount(low)} to ${mm(high)}.`,
    `The normal is ${mm(forecast.get("normal_mm"))}.`,
    state.view === "exceed" ? `The chance of more than ${mm(state.over)} is ${chanceText(forecast, state.over)}.` : "",
    VIEWS[state.view].event ? eventSentence(VIEWS[state.view].event, forecast) : "",
    fallen ? `This counts the rain that fell in ${fallen} of the ${length} months.` : "",
  ].join(" ");
}

function trustOf(forecast) {
  const { layer, place } = forecast, stale = layer.value("stale", 0, place);
  const gains = { gain: "crpss_seasonal", low: "gain_low", high: "gain_high" };
  const sentence = forecast.get("advice").replace(/{(\w+)}/g, (_, name) =>
    (name === "held" ? percent(forecast.get("coverage90")) : gain(forecast.get(gains[name]))));
  return forecast.isMissing ? "" : sentence + (stale && ` Mind its inputs: ${stale}.`);
}

// Each row is the variable in the result files, a label and a value.
function numbersOf(forecast, { view, over }) {
  const { thresholds, dryMm } = forecast.data, get = (name) => forecast.get(name);
  const amounts = new Set(view === "exceed" ? [...thresholds, over] : thresholds);
  const row = (name, label, format) => [name, label, format(get(name))];
  const terciles = [
    row("p_below", `Below (under ${mm(get("lower_tercile_mm"))})`, percent),
    row("p_normal", "Near normal", percent),
    row("p_above", `Above (over ${mm(get("upper_tercile_mm"))})`, percent),
  ];
  return [
    ...(get("dry_season") ? [] : terciles), // they are then tied at next to nothing
    row("p_dry", `Dry (at most ${mm(dryMm)})`, percent),
    ...[...amounts].map((each) => [`p_exceed_${each}`, `More than ${mm(each)}`, chanceText(forecast, each)]),
    ...forecast.data.events.map((each) => [`p_${each.name}`, capital(eventText(each, forecast)), percent(each.chance(forecast))]),
    ...[["q05", "Low end (5%)", 0.05], ["q50", "Middle estimate", 0.5], ["q95", "High end (95%)", 0.95]]
      .map(([name, label, level]) => [name, label, mm(forecast.quantile(level))]),
    row("mean_mm", "Expected (mean)", mm),
    row("normal_mm", "Normal (mean)", mm),
    row("percent_of_normal", "Percent of normal", (value) => percent(get("dry_season") ? NaN : value / 100)),
    row("crpss", "Gain on climatology", gain),
    row("crpss_seasonal", "Gain on seasonal fit", gain),
    row("coverage90", "90% ranges held", percent),
  ];
}

function drawPeriods({ layer, place }) {
  const rows = layer.data.periods.map(({ label }, at) => {
    const forecast = layer.at(at, place);
    const amounts = [0.05, 0.5, 0.95].map((level) => amount(forecast.quantile(level)));
    const chances = ["below", "normal", "above"]
      .map((name) => percent(forecast.get("dry_season") ? NaN : forecast.get(`p_${name}`)));
    const cells = [...amounts, amount(forecast.get("normal_mm")), ...chances];
    const heading = element("th", { scope: "row", class: "text short" }, label);
    return element("tr", {}, heading, ...cells.map((text) => element("td", {}, text)),
      element("td", { class: "text short" }, forecast.get("verdict")));
  });
  byId("periods").replaceChildren(...rows);
}

function drawPlace(state, change) {
  const { layer, period, place } = state, forecast = layer.at(period, place);
  const zones = layer.data.layers.at(-1), zone = zones.labels[zones.zones.indexOf(layer.zones[place])];
  const runs = forecast.get("runs"), basis = layer.value("basis", 0, place);
  const inZone = layer !== zones && zones.names.length > 1 && zone && `in ${zone}`;
  const details = [layer.data.periods[period].label, layer.whereabouts[place] && layer.labels[place], inZone];
  const full = layer.title(place) + (layer.whereabouts[place] && ` (${layer.labels[place]})`);
  byId("place-name").textContent = layer.title(place);
  byId("place-period").replaceChildren(...details.filter(Boolean).map((text) => element("bdi", {}, text)));
  byId("periods-place").textContent = full;
  byId("running-place").replaceChildren(" · chosen place: ", element("bdi", {}, full));
  byId("place-summary").textContent = summaryOf(forecast, state);
  byId("place-trust").textContent = trustOf(forecast);
  byId("place-basis").textContent =
    forecast.isMissing ? "" : `${basis}${runs ? ` Model runs: ${runs}.` : ""}`;
  byId("numbers").replaceChildren(...numbersOf(forecast, state).map(([name, label, value]) =>
    element("div", {}, element("dt", {}, label), element("dd", { "data-name": name }, value))));
  drawPeriods(state);
  return drawFan(state, change);
}

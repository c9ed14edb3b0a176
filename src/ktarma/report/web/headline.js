// The sentence above the map: what the chosen view shows, and where it is highest and lowest.

// Such as "near Bandung" or "in Zone 2", as a link that chooses the place.
function whereLink(state, place, choose) {
  const { whereabouts, labels, noun } = state.layer;
  const link = element("a", { href: addressOf({ ...state, place }) }, element("bdi", {}, whereabouts[place] || labels[place]));
  link.addEventListener("click", (event) => {
    event.preventDefault();
    choose(place);
  });
  return [whereabouts[place] ? "" : noun === "zone" ? "in " : "at ", link];
}

function strongestLeans({ layer, period }, where) {
  const lean = (place) => layer.at(period, place).get("lean") * layer.at(period, place).get("heeded");
  const parts = [[1, "wetter"], [-1, "drier"]].map(([sign, way]) => {
    const place = least(layer.places.filter((each) => sign * lean(each) > 0), (each) => -sign * lean(each));
    return place === undefined ? [] : [`${way} is likeliest `, ...where(place), ` (${sign * lean(place)}%)`];
  }).filter((each) => each.length);
  if (layer.places.length === 1 || !parts.length) return [];
  const [first, ...rest] = parts.flatMap((each, at) => (at ? [", and ", ...each] : each));
  return [" ", capital(first), ...rest, "."];
}

function extremes(state, where) {
  const { layer, period, view: name, over } = state;
  const view = VIEWS[name], forecasts = layer.places.map((place) => layer.at(period, place));
  const isDry = (forecast) => view.masks.includes("dry") && forecast.get("dry_season");
  const shown = forecasts.filter((each) => !each.isMissing && !isDry(each) && !Number.isNaN(view.value(each, over)));
  if (!shown.length && view.event) return [`It is too dry to define ${view.event.words}.`];
  if (!shown.length) return name === "skill" ? [] : [layer.headlines[period]];
  const [high, low] = [-1, 1].map((sign) => least(shown, (each) => sign * view.value(each, over)));
  const text = (forecast) => (view.short ?? view.text)(forecast, over), subject = view.subject(over);
  if (text(high) === text(low)) {
    const reach = shown.length === forecasts.length ? " everywhere" : " wherever it is shown";
    return [`${subject} is ${text(high)}${forecasts.length > 1 ? reach : ""}.`];
  }
  // Where no place has skill, the verdict has said so.
  const doubt = (forecast) => (shown.some((each) => each.hasSkill) ? lookOf(forecast, state).doubt : undefined);
  const at = (each) => [...where(each.place), ` (${[text(each), doubt(each)?.toLowerCase()].filter(Boolean).join(", ")})`];
  return [`${subject} is highest `, ...at(high), ", and lowest ", ...at(low), "."];
}

function drawHeadline(state, choose) {
  const { layer, period, view } = state, where = (place) => whereLink(state, place, choose);
  const shown = view === "tercile" ? [layer.headlines[period], ...strongestLeans(state, where)] : extremes(state, where);
  const verdict = layer.verdicts[period];
  byId("headline").replaceChildren(
    element("strong", {}, `${layer.data.periods[period].label}. `),
    ...(layer.verdictLeads[period] ? [verdict, " ", ...shown] : [...shown, " ", verdict]),
  );
}

// In place of a map: a row for each place, or for each period if there is only one place.

const MOST_ROWS = 300;

function tercileBar(forecast) {
  if (forecast.get("dry_season")) return element("span", {}, `${percent(forecast.get("p_dry"))} chance of dry`);
  const parts = ["below", "normal", "above"].map((tercile) => {
    const chance = forecast.get(`p_${tercile}`);
    const part = element("span", {}, chance >= 0.12 ? percent(chance) : "");
    Object.assign(part.style, { flexGrow: chance, backgroundColor: forecast.data.colours[tercile] });
    return part;
  });
  return element("span", { class: "terciles" }, ...parts);
}

class PlaceList {
  constructor(change) {
    this.change = change;
    byId("list").hidden = false;
  }

  rows({ layer, period, place }) {
    if (layer.places.length === 1) {
      return layer.data.periods.map(({ label }, at) =>
        ({ label, forecast: layer.at(at, 0), chosen: at === period, change: { period: at } }));
    }
    return layer.places.filter((at) => at < MOST_ROWS || at === place).map((at) => (
      { label: layer.title(at), forecast: layer.at(period, at), chosen: at === place, change: { place: at } }
    ));
  }

  show(state) {
    const list = byId("list"), focused = list.contains(document.activeElement);
    const rows = this.rows(state), looks = [];
    const items = rows.map(({ label, forecast, chosen, change }) => {
      const look = lookOf(forecast, state), barred = state.view === "tercile" && !forecast.isMissing;
      const button = element(
        "button",
        { type: "button", "aria-current": chosen },
        element("bdi", {}, label),
        element("span", {}, swatch(look), look.text, element("small", {}, look.doubt ?? "")),
        barred ? tercileBar(forecast) : element("span"),
      );
      button.addEventListener("click", () => this.change(change));
      looks.push(look);
      return element("li", {}, button);
    });
    const more = state.layer.places.length - rows.length;
    const rest = more > 0 ? [element("li", { class: "note" }, `Search for the other ${more}.`)] : [];
    const bars = state.view === "tercile" ? "Below · near · above normal" : "";
    const heading = element("li", { class: "note heading", "aria-hidden": true }, bars);
    list.replaceChildren(heading, ...items, ...rest);
    if (focused) list.querySelector("[aria-current=true]").focus();
    return looks;
  }
}

// Ties the controls and the address to the map or list, and to the chosen place.

// Of the places with a forecast, the one nearest the middle of the map, or else the first.
function openingPlace(layer) {
  const [west, south, east, north] = layer.data.map?.box ?? [];
  return nearestPlace(layer, [(west + east) / 2, (south + north) / 2], (place) => !layer.at(0, place).isMissing) ?? 0;
}

// On a change of layer, a cell's zone, or the zone's cell at the point that was last chosen.
function counterpart({ layer, place, point, cell }, other) {
  const inZone = (each) => other.zones[each] === layer.zones[place];
  if (other === layer.data.layers[0] && !point && inZone(cell)) return cell;
  return (point ? nearestPlace(other, point, inZone) : other.places.find(inZone)) ?? openingPlace(other);
}

function fillControls(data) {
  const groups = new Map(data.periods.map(({ kind }) => [kind, element("optgroup", { label: kind })]));
  data.periods.forEach(({ kind, label }, at) => groups.get(kind).append(new Option(label, at)));
  byId("period").append(...groups.values());
  byId("view").append(...data.events.map(({ name, words }) => new Option(`Chance of ${words}`, name)));
  byId("layer").append(...data.layers.map(({ noun }, at) => new Option(`${capital(noun)}s`, at)));
  byId("layer").closest("label").hidden = data.layers.length === 1;
}

function setControls({ layer, period, view, over }) {
  const kind = VIEWS[view].event ? "event" : view;
  byId("period").value = period;
  byId("view").value = view;
  byId("layer").value = layer.data.layers.indexOf(layer);
  byId("over").closest("label").hidden = view !== "exceed";
  if (document.activeElement !== byId("over")) byId("over").value = over;
  for (const note of document.querySelectorAll("[data-view]")) note.hidden = !note.dataset.view.includes(kind);
  byId("found").textContent = "";
}

async function explore() {
  const data = await loadData(byId("data").textContent), state = {};
  data.events.forEach(addEventView);
  fillControls(data);
  byId("explorer").hidden = false;
  const map = data.map && new PlaceMap(data, (place, point) => change({ place, point }), remember);
  const list = !map && new PlaceList(change);
  new Search(data, state, go);

  function remember() {
    history.replaceState(null, "", addressOf(state, map?.viewport));
  }

  async function draw(changes) {
    const { layer, period, place } = Object.assign(state, changes);
    if (layer === data.layers[0]) state.cell = place;
    byId("explorer").ariaBusy = true;
    setControls(state);
    drawHeadline(state, (chosen) => go({ layer, place: chosen }));
    const looks = map ? layer.places.map((each) => lookOf(layer.at(period, each), state)) : list.show(state);
    drawLegend(looks, state);
    await Promise.all([map?.show(state, looks), drawPlace(state, change)]);
    byId("explorer").ariaBusy = false;
  }

  function change(changes) {
    draw(changes);
    remember();
  }

  // Only a place that was asked for by name moves the map.
  function go({ layer, place, point = pointOf(layer, place) }) {
    if (point) map.viewport.reveal(point);
    change({ layer, place, point });
  }

  function follow() {
    const { layer, period, view, over, place = openingPlace(layer), zoom, middle, unknown } = readAddress(location.hash, data);
    const usual = Math.max(1, +(layer.value("normal_mm", 0, place) || 0).toPrecision(1)), point = pointOf(layer, place);
    map?.viewport.set(zoom, middle ?? point);
    const drawn = draw({ layer, period, view, place, point, over: over ?? data.thresholds[0] ?? usual });
    if (unknown.length) byId("found").textContent = `This outlook does not have the link's ${unknown.join(" or ")}.`;
    return drawn;
  }

  const on = (id, changes) => byId(id).addEventListener("input", ({ target }) => change(changes(target)));
  on("period", ({ value }) => ({ period: +value }));
  on("view", ({ value }) => ({ view: value }));
  on("over", ({ valueAsNumber }) => (valueAsNumber >= 0 ? { over: valueAsNumber } : {}));
  on("layer", ({ value }) => ({ layer: data.layers[value], place: counterpart(state, data.layers[value]) }));
  // A link to a section scrolls to it, and leaves the view as it is.
  const section = () => (location.hash.length > 1 ? byId(location.hash.slice(1)) : null);
  addEventListener("hashchange", () => (section() ? remember() : follow()));
  await Promise.all([follow(), data.triggers.length && replayTriggers(data.triggers)]);
  byId("still").open = false;
  byId("opening").hidden = true;
  section()?.scrollIntoView();
  addEventListener("beforeprint", () => (byId("still").open = true));
}

// A table that is wider than the screen says so, and keeps its first column.
const tableWatcher = new ResizeObserver((entries) => {
  const wide = entries.map(({ target }) => target.scrollWidth > target.clientWidth);
  requestAnimationFrame(() => entries.forEach(({ target }, at) => target.classList.toggle("scrolls", wide[at])));
});
for (const table of document.querySelectorAll(".scroll")) tableWatcher.observe(table);

// A browser that cannot run this still shows the figures and tables.
explore().catch((error) => {
  byId("explorer").hidden = true;
  throw error;
});

// The map: cells, outlines or points in their colours, over coasts and borders.

const FILL_PATTERNS = {
  hatch: { shape: "/", size: 7, solidity: 0.09 },
  pale: { shape: "/", size: 7, solidity: 0.14, fgcolor: "white" },
  dots: { shape: ".", size: 5, solidity: 0.08 },
};
const MARKER_PATTERNS = { hatch: "line-ne", pale: "line-ne", dots: "circle" };
const REACH = 22; // pixels from a point within which it is picked
const MOST_LABELS = 100;
const PIXELS_A_TOWN = 12000;
const PRINTED = { width: 690, height: 400 }; // pixels, to fit the first sheet

const overlap = (a, b, gap) =>
  a.left < b.right + gap && b.left < a.right + gap && a.top < b.bottom + gap && b.top < a.bottom + gap;

// Each of `lines` is [longitudes, latitudes].
function trace(lines, style) {
  const axis = (at) => lines.flatMap((line) => [...line[at], null]);
  return { x: axis(0), y: axis(1), mode: "lines", ...style };
}

const stroked = (lines, color, width) => trace(lines, { line: { color, width, simplify: false } });
const filled = (rings, fillcolor, fillpattern) =>
  trace(rings, { fill: "toself", fillcolor, fillpattern, line: { width: 0, simplify: false } });

class PlaceMap {
  // `pick` takes a place and the point at which it was chosen. `moved` is told of a pan or zoom.
  constructor(data, pick, moved) {
    Object.assign(this, { ...data.map, colours: data.colours, pick, plot: byId("plot") });
    const map = byId("map");
    byId("map-box").hidden = false;
    map.style.setProperty("--aspect", this.aspect);
    this.viewport = new Viewport(map, data.map, {
      tapped: (point) => this.choose(this.under(point), point),
      moving: () => (this.waiting ??= requestAnimationFrame(() => this.paint())),
      moved: () => this.paint().then(moved),
    });
    map.addEventListener("pointermove", (event) => this.hover(event.pointerType === "touch" ? null : event));
    map.addEventListener("pointerleave", () => this.hover(null));
    map.addEventListener("keydown", (event) => this.press(event));
    for (const button of document.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoomBy(+button.dataset.zoom));
    }
    new ResizeObserver(() => this.state && this.paint()).observe(map);
  }

  get shapes() {
    return this.state.layer.shapes;
  }

  get selected() {
    return spotsOf(this.shapes, this.state.place);
  }

  show(state, looks) {
    Object.assign(this, { state, looks });
    return this.paint();
  }

  async paint() {
    this.waiting = null;
    const { colours, plot } = this, { frame } = this.viewport, { width, height } = frame;
    const areas = this.shapes.size || this.shapes.rings;
    const traces = [
      filled(this.land, colours.land),
      filled(this.lakes, colours.sea),
      stroked(this.rivers, colours.water_line, 0.7),
      ...(areas ? this.areas() : []),
      stroked(this.land, colours.coast, 0.8),
      stroked(this.borders, colours.border, 1),
      stroked(this.outlines, colours.outline, 0.8),
      ...(areas ? this.areaMarks() : this.points()),
    ];
    const shrink = Math.min(1, PRINTED.width / width, PRINTED.height / height);
    byId("map-box").style.cssText = `--width: ${width}px; --height: ${height}px; --shrink: ${shrink}`;
    byId("map").classList.toggle("zoomed", this.viewport.zoom > 1);
    this.label();
    this.hover(this.pointer);
    await Plotly.react(plot, traces, {
      xaxis: { range: frame.x, visible: false },
      yaxis: { range: frame.y, visible: false },
      width,
      height,
      margin: { l: 0, r: 0, t: 0, b: 0 },
      plot_bgcolor: colours.sea,
      showlegend: false,
    }, { staticPlot: true });
  }

  // Places' names where few are in sight, and then the largest towns. A name that would cover
  // another waits for a closer zoom.
  label() {
    const { shapes, viewport } = this, { labels, whereabouts, noun } = this.state.layer;
    const { width, height } = viewport.frame, seen = ({ point }) => viewport.shows(point);
    const places = (noun === "cell" ? [] : shapes.owners)
      .map((place, spot) => ({ place, point: [shapes.x[spot], shapes.y[spot]] }))
      .filter((each) => !whereabouts[each.place] && seen(each))
      .map(({ place, point }) => ({ text: labels[place], point, kind: shapes.rings ? "on" : "beside" }));
    const named = places.length > MOST_LABELS ? [] : places, most = (width * height) / PIXELS_A_TOWN;
    const towns = this.towns.map(([text, x, y]) => ({ text, point: [x, y], kind: "town" }))
      .filter((town) => seen(town) && !named.some(({ text }) => text === town.text)).slice(0, 3 * most);
    const made = [...named, ...towns].map(({ text, point, kind }) => {
      const label = element("bdi", { class: kind }, text), [left, top] = viewport.pixel(point);
      Object.assign(label.style, { left: `${left}px`, top: `${top}px` });
      return label;
    });
    byId("labels").replaceChildren(...made);
    const boxes = made.map((label) => label.getBoundingClientRect());
    const taken = [document.querySelector(".zoom").getBoundingClientRect()];
    const { right } = byId("labels").getBoundingClientRect();
    made.forEach((label, at) => {
      const isTown = at >= named.length, crowded = isTown && (taken.length > most + named.length / 2 || boxes[at].right > right);
      if (crowded || taken.some((other) => overlap(boxes[at], other, isTown ? 8 : 0))) label.remove();
      else taken.push(boxes[at]);
    });
  }

  spotsBy(property) {
    const groups = new Map();
    this.shapes.owners.forEach((place, spot) => {
      const key = this.looks[place][property];
      if (key) (groups.get(key) ?? groups.set(key, []).get(key)).push(spot);
    });
    return [...groups];
  }

  rings(spots) {
    const { shapes } = this;
    return shapes.rings ? spots.flatMap((spot) => shapes.rings[spot]) : boxes(shapes, spots);
  }

  areas() {
    const ink = { fgcolor: this.colours.hatch, bgcolor: "rgba(0,0,0,0)" };
    return [
      ...this.spotsBy("colour").map(([colour, spots]) => filled(this.rings(spots), colour)),
      ...this.spotsBy("pattern").map(([pattern, spots]) =>
        filled(this.rings(spots), ink.bgcolor, { ...ink, ...FILL_PATTERNS[pattern] })),
    ];
  }

  markers(spots, marker) {
    const { x, y } = this.shapes;
    return { x: spots.map((at) => x[at]), y: spots.map((at) => y[at]), mode: "markers", marker };
  }

  // A ring helps to find a cell of a few pixels.
  areaMarks() {
    const { shapes, selected } = this, tiny = shapes.size?.[0] < 12 * this.viewport.frame.perPixel;
    return [
      stroked(shapes.rings?.flat() ?? [], this.colours.outline, 0.6),
      stroked(this.rings(selected), "black", tiny ? 1 : shapes.rings ? 1.6 : 2.5),
      ...(tiny ? [this.ring(selected, 20)] : []),
    ];
  }

  ring(spots, size) {
    return this.markers(spots, { size, color: "rgba(0,0,0,0)", line: { color: "black", width: 2 } });
  }

  points() {
    const { hatch } = this.colours, count = this.shapes.owners.length;
    const { zoom, frame } = this.viewport;
    const size = Math.min(20, Math.max(5, (zoom * frame.width) / 5 / Math.sqrt(count)));
    const line = { color: hatch, width: 1 };
    return [
      ...this.spotsBy("colour").map(([color, spots]) => this.markers(spots, { color, size, line })),
      ...this.spotsBy("pattern").map(([pattern, spots]) => {
        const own = size * (pattern === "dots" ? 0.15 : 0.7);
        const color = FILL_PATTERNS[pattern].fgcolor ?? hatch, symbol = MARKER_PATTERNS[pattern];
        return this.markers(spots, { symbol, size: own, color, line: { color, width: 1 } });
      }),
      this.ring(this.selected, size + 8),
    ];
  }

  under([x, y]) {
    return spotAt(this.shapes, x, y, this.stretch, REACH * this.viewport.frame.perPixel);
  }

  choose(spot, point) {
    if (spot === undefined) return;
    this.last = spot;
    this.pick(this.shapes.owners[spot], point);
  }

  // The pointer is kept, so that the label follows a change of period under a mouse at rest.
  hover(pointer) {
    this.pointer = pointer;
    const spot = pointer && this.state && this.under(this.viewport.point(pointer));
    const place = this.state?.layer.shapes.owners[spot], tip = byId("tip");
    tip.hidden = place === undefined;
    if (tip.hidden) return;
    const { text, doubt } = this.looks[place], { layer, period } = this.state;
    const words = `, ${layer.data.periods[period].label}: ${text}${doubt ? ` (${doubt.toLowerCase()})` : ""}`;
    tip.replaceChildren(element("bdi", {}, layer.title(place)), words);
  }

  press(event) {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
    if ((!way && !factor) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (factor) return this.zoomBy(factor);
    const { x, y, owners } = this.shapes, { selected } = this;
    const from = selected.includes(this.last) ? this.last : selected[0] ?? 0;
    const next = least(owners.keys(), (spot) => {
      const [east, north] = [x[spot] - x[from], (y[spot] - y[from]) * this.stretch];
      const ahead = east * way[0] + north * way[1], aside = Math.abs(east * way[1] + north * way[0]);
      return ahead > 0 && owners[spot] !== this.state.place ? ahead + 3 * aside : Infinity;
    });
    if (next === undefined) return;
    this.viewport.reveal([x[next], y[next]]);
    this.choose(next, [x[next], y[next]]);
  }

  // It closes in on the chosen place, if that is in sight. A factor of 0 shows everything again.
  zoomBy(factor) {
    const { viewport } = this, { point } = this.state;
    viewport.set(viewport.zoom * factor, factor > 1 && point && viewport.shows(point) ? point : viewport.middle);
    viewport.on.moved();
  }
}

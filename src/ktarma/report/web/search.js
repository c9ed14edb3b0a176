// Finding a place by its name, by a town, or by its latitude and longitude.

const MOST_SUGGESTIONS = 12;
const KM_A_DEGREE = 111.2;

// Latin accents are dropped. Other scripts' marks are kept, since they are often vowels.
const plain = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase().trim();

// Degrees, then perhaps minutes and seconds, with a sign or a side of the globe.
function angleOf(text) {
  const numbers = text.match(/\d+(\.\d+)?|\.\d+/g)?.map(Number) ?? [], sides = text.match(/[nsew]/g) ?? [];
  const [degrees, minutes = 0, seconds = 0] = numbers;
  const fractionFirst = numbers.slice(0, -1).some((each) => each % 1);
  if (!numbers.length || numbers.length > 3 || sides.length > 1 || fractionFirst) return undefined;
  if (minutes >= 60 || seconds >= 60 || /\d.*-/.test(text)) return undefined;
  const sign = /[-sw]/.test(text) ? -1 : 1;
  return { value: sign * (degrees + minutes / 60 + seconds / 3600), side: sides[0] };
}

// The texts of the two angles.
function halves(text) {
  const sided = text.match(/^([nsew][^nsew]+)([nsew][^nsew]+)$/) ?? text.match(/^([^nsew]+[nsew])([^nsew]+[nsew])$/);
  if (sided) return sided.slice(1);
  const parts = text.split(/[,;/_]/);
  return parts.length > 1 ? parts : text.split(/\s+(?=\S*°)/.test(text) ? /\s+(?=\S*°)/ : /\s+/);
}

// Each [longitude, latitude] that a text may mean, the likelier first. It may be in decimals, with
// points or commas, or in degrees, minutes and seconds, or be a map's link.
function readPositions(typed) {
  let text = plain(typed.replace(/[º˚]/g, "°")).replace(/[−–]/g, "-");
  text = text.match(/(?:@|geo:|[?&](?:q|ll|query)=)(-?[\d.]+,-?[\d.]+)/)?.[1] ?? text;
  const named = text.match(/\b(lat|lon|lng)/g), lonFirst = named?.length && named[0] !== "lat";
  text = text.replace(/\b(latitude|longitude|lat|long|lon|lng)\s*[:=]?|[()[\]]/g, " ")
    .replace(/\b(north|south|east|west)\b/g, (word) => word[0]).replace(/deg(rees)?/g, "°").trim();
  if (/[^-+\d\s.,;/_°'"′″’”:nsew]/.test(text)) return [];
  if (!text.includes(".") && /\d,\d.*[^\d,].*\d,\d|\d,\d.*[^\d,].*\d/.test(text)) {
    text = text.replace(/(\d),(\d)/g, "$1.$2");
  }
  const angles = halves(text).map(angleOf);
  if (angles.length !== 2 || angles.includes(undefined)) return [];
  const [a, b] = angles, isLon = ({ side }) => side && "ew".includes(side);
  if (a.side && b.side && isLon(a) === isLon(b)) return [];
  const [usual, turned] = [[b.value, a.value], [a.value, b.value]];
  const said = a.side || b.side || named, swapped = lonFirst || isLon(a) || (b.side && !isLon(b));
  return (said ? [swapped ? turned : usual] : [usual, turned])
    .filter(([lon, lat]) => Math.abs(lat) <= 90 && Math.abs(lon) <= 360);
}

function positionText([x, y]) {
  const lon = ((x + 540) % 360) - 180, angle = (value) => `${+Math.abs(value).toFixed(3)}°`;
  return `${angle(y)}${y < 0 ? "S" : "N"} ${angle(lon)}${lon < 0 ? "W" : "E"}`;
}

class Search {
  // `go` takes a layer, a place, and perhaps the point that was asked for.
  constructor(data, state, go) {
    Object.assign(this, { data, state });
    const entry = (name, rest) => ({ name, key: plain(name), ...rest });
    const towns = data.map?.towns ?? [];
    this.entries = [
      ...data.layers.flatMap((layer) => layer.names.map((name, place) => entry(name, { layer, place }))
        .filter(({ name, place }) => !data.map || name === layer.labels[place])),
      ...towns.map(([name, x, y]) => entry(name, { town: name, point: [x, y] })),
      ...towns.flatMap(([town, x, y, ...others]) => others.map((name) => entry(name, { town, point: [x, y] }))),
    ];
    const input = byId("search"), found = byId("found");
    input.closest("label").hidden = data.layers[0].names.length === 1;
    const submit = () => {
      const match = input.value.trim() ? this.find(input.value) : { note: "" };
      if (match.layer) go(match);
      found.textContent = match.note ?? "";
    };
    input.addEventListener("input", ({ inputType }) => {
      const names = new Set(this.matches(input.value).map(({ name, town }) => town ?? name));
      const options = [...names].slice(0, MOST_SUGGESTIONS).map((value) => element("option", { value }));
      byId("suggestions").replaceChildren(...options);
      found.textContent = "";
      // A suggestion was taken.
      if (names.has(input.value) && (!inputType || inputType === "insertReplacementText")) submit();
    });
    input.addEventListener("keydown", (event) => event.key === "Enter" && submit());
  }

  // A town's other names count only when they are typed in full.
  matches(text) {
    const key = plain(text), isAlias = ({ name, town }) => Boolean(town) && town !== name;
    const rank = (entry) => 2 * (entry.key !== key) + !entry.key.startsWith(key) + isAlias(entry);
    const fits = (entry) => (isAlias(entry) ? entry.key === key : entry.key.includes(key));
    return key ? this.entries.filter(fits).sort((a, b) => rank(a) - rank(b) || (b.name === text) - (a.name === text)) : [];
  }

  find(text) {
    const matches = this.matches(text), exact = matches.filter(({ key }) => key === plain(text));
    const points = this.data.map && !exact.length ? readPositions(text) : [];
    const candidates = exact.length ? exact : points.length ? points.map((point) => ({ point })) : matches;
    for (const each of candidates) {
      const found = each.layer ? each : this.at(each);
      if (found) return found;
    }
    const [first] = candidates;
    return { note: first ? `${first.town ?? positionText(first.point)} is outside this outlook.`
      : "No place or town here has that name, and it is not a position." };
  }

  // In the layer that is shown. A coastal town may lie just off the grid, and stations are far apart.
  at({ town, point: [lon, lat] }) {
    const { box: [west, , east], stretch } = this.data.map, { layer } = this.state, [finest] = this.data.layers;
    const point = [lon + 360 * Math.round(((west + east) / 2 - lon) / 360), lat];
    const { shapes } = finest, reach = shapes.size ? 1.5 * shapes.size[0] : shapes.rings ? 0 : (east - west) / 5;
    const spot = spotAt(shapes, ...point, stretch, reach);
    if (spot === undefined) return undefined;
    const own = shapes.owners[spot], zone = layer === finest ? -1 : layer.zones.indexOf(finest.zones[own]);
    const gaps = [shapes.x[spot] - point[0], shapes.y[spot] - lat], name = town ?? positionText(point);
    const inside = shapes.rings || shapes.size?.every((side, axis) => Math.abs(gaps[axis]) <= side / 2 + 1e-6);
    const km = Math.round(KM_A_DEGREE * Math.hypot(gaps[0] * Math.cos((lat * Math.PI) / 180), gaps[1]));
    const shown = zone < 0 ? { layer: finest, place: own } : { layer, place: zone };
    const note = inside ? `${name} is in this ${shown.layer.noun}.`
      : `The nearest ${finest.noun} to ${name} is ${finest.labels[own]}, ${km} km away.`;
    return { ...shown, point, note };
  }
}

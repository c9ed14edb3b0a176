// Where a layer's places lie. A spot is one cell, point or outline, and belongs to a place.

// Cells side by side in a row become one box, which keeps a large grid quick to draw.
function boxes({ x, y, size: [width, height] }, spots) {
  const runs = [];
  for (const spot of [...spots].sort((a, b) => y[a] - y[b] || x[a] - x[b])) {
    const run = runs.at(-1);
    if (run?.y === y[spot] && x[spot] - run.last < 1.5 * width) run.last = x[spot];
    else runs.push({ y: y[spot], first: x[spot], last: x[spot] });
  }
  return runs.map((run) => {
    const [west, east] = [run.first - width / 2, run.last + width / 2];
    const [south, north] = [run.y - height / 2, run.y + height / 2];
    return [[west, east, east, west, west], [south, south, north, north, south]];
  });
}

function holds(rings, x, y) {
  let inside = false;
  for (const [xs, ys] of rings) {
    for (let at = 1; at < xs.length; at++) {
      const share = (y - ys[at - 1]) / (ys[at] - ys[at - 1]);
      const crosses = ys[at] > y !== ys[at - 1] > y;
      if (crosses && x < xs[at - 1] + share * (xs[at] - xs[at - 1])) inside = !inside;
    }
  }
  return inside;
}

function least(items, cost) {
  let best, lowest = Infinity;
  for (const item of items) {
    const own = cost(item);
    if (own < lowest) [best, lowest] = [item, own];
  }
  return best;
}

// The spot of a layer's shapes that holds a point, or else the nearest within `reach` degrees.
function spotAt(shapes, x, y, stretch, reach) {
  const spots = shapes.owners.keys();
  const distance = (spot) => Math.hypot(shapes.x[spot] - x, (shapes.y[spot] - y) * stretch);
  const holder = shapes.rings?.findIndex((rings) => holds(rings, x, y)) ?? -1;
  if (holder >= 0) return holder;
  const nearest = least(spots, distance), half = shapes.size ? Math.hypot(...shapes.size) / 2 : 0;
  return distance(nearest) <= Math.max(reach, half) ? nearest : undefined;
}

const spotsOf = ({ owners }, place) => [...owners.keys()].filter((spot) => owners[spot] === place);

// Of the places that are `wanted`, the one nearest a point, or else the first.
function nearestPlace(layer, [x, y], wanted) {
  if (!layer.shapes) return layer.places.find(wanted);
  const { owners, x: xs, y: ys } = layer.shapes;
  const distance = (spot) => Math.hypot(xs[spot] - x, (ys[spot] - y) * layer.data.map.stretch);
  return owners[least(owners.keys(), (spot) => (wanted(owners[spot]) ? distance(spot) : Infinity))];
}

function pointOf({ shapes }, place) {
  const spot = shapes?.owners.indexOf(place) ?? -1;
  return spot < 0 ? undefined : [shapes.x[spot], shapes.y[spot]];
}

// The part of the map that is in sight, and the mouse and fingers that move it.

const MOST_ZOOM = 64;
const SLIP = 8; // pixels that a finger may slide and still have tapped

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

// A point is [longitude, latitude].
class Viewport {
  constructor(surface, { box, stretch }, on) {
    Object.assign(this, { surface, box, stretch, on, pointers: new Map() });
    this.set(1);
    surface.addEventListener("pointerdown", (event) => this.down(event));
    surface.addEventListener("pointermove", (event) => this.move(event));
    for (const name of ["pointerup", "pointercancel"]) surface.addEventListener(name, (event) => this.up(event));
  }

  set(zoom, middle) {
    const [west, south, east, north] = this.box;
    this.zoom = clamp(zoom, 1, MOST_ZOOM);
    this.middle = this.zoom > 1 && middle
      ? [clamp(middle[0], west, east), clamp(middle[1], south, north)]
      : [(west + east) / 2, (south + north) / 2];
  }

  // Unzoomed, it is the least frame that holds every place.
  get frame() {
    const [west, south, east, north] = this.box, [x, y] = this.middle;
    const { clientWidth: width, clientHeight: height } = this.surface;
    const perPixel = Math.max((east - west) / width, ((north - south) * this.stretch) / height) / this.zoom;
    const half = [(perPixel * width) / 2, (perPixel * height) / 2 / this.stretch];
    return { x: [x - half[0], x + half[0]], y: [y - half[1], y + half[1]], perPixel, width, height };
  }

  pixel([lon, lat]) {
    const { x, y, perPixel } = this.frame;
    return [(lon - x[0]) / perPixel, ((y[1] - lat) * this.stretch) / perPixel];
  }

  point({ clientX, clientY }) {
    const { x, y, perPixel } = this.frame, { left, top } = this.surface.getBoundingClientRect();
    return [x[0] + (clientX - left) * perPixel, y[1] - ((clientY - top) * perPixel) / this.stretch];
  }

  shows([lon, lat]) {
    const { x, y } = this.frame;
    return x[0] <= lon && lon <= x[1] && y[0] <= lat && lat <= y[1];
  }

  reveal(point) {
    if (!this.shows(point)) this.set(this.zoom, point);
  }

  // The middle of the fingers that are down, and how far apart they are.
  get grip() {
    const [a, b = a] = this.pointers.values();
    const spread = Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    return { clientX: (a.clientX + b.clientX) / 2, clientY: (a.clientY + b.clientY) / 2, spread };
  }

  hold() {
    this.held = { ...this.grip, point: this.point(this.grip), zoom: this.zoom };
  }

  down(event) {
    if (event.button) return;
    this.surface.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, event);
    this.dragged = this.pointers.size > 1;
    this.hold();
  }

  // The point that was taken hold of stays under the fingers.
  move(event) {
    if (!this.pointers.has(event.pointerId)) return;
    this.pointers.set(event.pointerId, event);
    const { grip, held } = this;
    this.dragged ||= Math.hypot(grip.clientX - held.clientX, grip.clientY - held.clientY) > SLIP;
    if (!this.dragged) return;
    if (held.spread) this.set((held.zoom * grip.spread) / held.spread, this.middle);
    const now = this.point(grip);
    this.set(this.zoom, this.middle.map((each, axis) => each + held.point[axis] - now[axis]));
    this.on.moving();
  }

  up(event) {
    if (!this.pointers.delete(event.pointerId)) return;
    if (this.pointers.size) this.hold();
    else if (this.dragged) this.on.moved();
    else if (event.type === "pointerup") this.on.tapped(this.point(event));
  }
}

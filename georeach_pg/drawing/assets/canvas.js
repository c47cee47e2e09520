// A Leaflet layer that paints on one canvas: tens of thousands of Leaflet markers would make panning crawl.
const CanvasLayer = L.Layer.extend({
  initialize(paint) {
    this.paint = paint;
  },
  onAdd() {
    this.canvas = L.DomUtil.create("canvas", "", this.getPane());
    this.redraw();
  },
  getEvents() {
    return { moveend: this.redraw, resize: this.redraw };
  },
  redraw() {
    const map = this._map;
    const size = map.getSize();
    // The margin is what a drag shows before the next redraw.
    const margin = size.multiplyBy(0.3).round();
    const whole = size.add(margin).add(margin);
    L.DomUtil.setPosition(this.canvas, map.containerPointToLayerPoint(margin.multiplyBy(-1)));
    const pen = penFor(this.canvas, whole.x, whole.y);
    pen.translate(margin.x, margin.y);
    this.paint(pen, viewOf(map, margin));
  },
});

function penFor(canvas, width, height) {
  const ratio = window.devicePixelRatio || 1;
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.lineJoin = "round";
  return pen;
}

// From the graph's coordinates to pixels. The projection is linear, so two corners fix it.
function viewOf(map, margin = L.point(0, 0)) {
  const size = map.getSize();
  const from = map.containerPointToLatLng([0, 0]);
  const to = map.containerPointToLatLng(size);
  const [kx, ky] = [size.x / (to.lng - from.lng), size.y / (to.lat - from.lat)];
  const box = L.bounds(margin.multiplyBy(-1), size.add(margin));
  return {
    size, box, kx, ky,
    at: (x, y) => L.point((x - from.lng) * kx, (y - from.lat) * ky),
    coordinates: (point) => [from.lng + point.x / kx, from.lat + point.y / ky],
  };
}

// Marks. Each paints at a pixel, on the map and in the legend alike.
function dot(pen, at, radius, fill, stroke) {
  pen.beginPath();
  pen.arc(at.x, at.y, radius, 0, 2 * Math.PI);
  if (fill) Object.assign(pen, { fillStyle: fill }).fill();
  if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth: 1.5 }).stroke();
}

function cross(pen, at, colour) {
  pen.beginPath();
  for (const side of [-3.5, 3.5]) {
    pen.moveTo(at.x - 3.5, at.y - side);
    pen.lineTo(at.x + 3.5, at.y + side);
  }
  Object.assign(pen, { strokeStyle: colour, lineWidth: 2 }).stroke();
}

// Never smaller than `least` pixels a side: a cell of a fine grid is far below one pixel.
function rectangle(pen, corners, least, colour, opacity, dashes = []) {
  const [centre, size] = [corners.getCenter(), corners.getSize()];
  const [width, height] = [Math.max(size.x, least), Math.max(size.y, least)];
  const box = [centre.x - width / 2, centre.y - height / 2, width, height];
  pen.save();
  pen.setLineDash(Math.max(width, height) > 3 * least ? dashes : []);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5 }).strokeRect(...box);
  pen.globalAlpha *= opacity;
  Object.assign(pen, { fillStyle: colour }).fillRect(...box);
  pen.restore();
}

function line(pen, from, to, colour, width, dashes = []) {
  pen.beginPath();
  pen.moveTo(from.x, from.y);
  pen.lineTo(to.x, to.y);
  pen.setLineDash(dashes);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: dashes.length ? "butt" : "round" }).stroke();
  pen.setLineDash([]);
}

// Text with a rim of the ground's colour, so that it can be read over edges.
function caption(pen, text, x, y, fill, widest) {
  Object.assign(pen, { strokeStyle: colour.ground, lineWidth: 4 }).strokeText(text, x, y, widest);
  Object.assign(pen, { fillStyle: fill }).fillText(text, x, y, widest);
}

function arrowhead(pen, from, to, colour) {
  pen.save();
  pen.translate((from.x + to.x) / 2, (from.y + to.y) / 2);
  pen.rotate(Math.atan2(to.y - from.y, to.x - from.x));
  Object.assign(pen, { fillStyle: colour }).fill(new Path2D("M8 0L-6 6.5L-3 0L-6 -6.5Z"));
  pen.restore();
}

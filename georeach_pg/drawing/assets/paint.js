// What is painted on the canvases. `data`, `colour` and the lookups on them are set up in map.js.

// The visible pieces of the line between two vertices: two, if the short way crosses the world's edge.
function segments(view, i, j) {
  const turn = data.worldWest === null ? 0 : 360 * Math.round((data.x[j] - data.x[i]) / 360);
  const pieces = [[pixel(view, i), view.at(data.x[j] - turn, data.y[j])]];
  if (turn) pieces.push([view.at(data.x[i] + turn, data.y[i]), pixel(view, j)]);
  let box = view.box;
  if (turn) {
    const [left, right] = [0, 360].map((offset) => view.at(data.worldWest + offset, 0).x);
    if (left > box.max.x || right < box.min.x) return [];
    box = L.bounds([Math.max(left, box.min.x), box.min.y], [Math.min(right, box.max.x), box.max.y]);
  }
  return pieces.map(([from, to]) => L.LineUtil.clipSegment(from, to, box)).filter(Boolean);
}

// The meridians and parallels in view, each as its pixel and its text.
function graticule(view) {
  const [left, top] = view.coordinates(view.box.min);
  const [right, bottom] = view.coordinates(view.box.max);
  const ticks = (from, to, perPixel) => {
    const least = 130 / Math.abs(perPixel);
    const unit = 10 ** Math.floor(Math.log10(least));
    const steps = data.geographic && least > 10 ? [15, 30, 60, 90] : [1, 2, 5, 10].map((n) => n * unit);
    const step = steps.find((candidate) => candidate >= least) ?? 90;
    const first = Math.ceil(from / step);
    return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, n) => (first + n) * step);
  };
  const text = (value, below, above) => {
    const number = (data.geographic ? Math.abs(value) : value + 0).toLocaleString("en", { maximumFractionDigits: 8 });
    return data.geographic ? `${number}°${value % 180 === 0 ? "" : value < 0 ? below : above}` : number;
  };
  const wraps = data.worldWest !== null;
  return {
    columns: ticks(left, right, view.kx)
      .filter((x) => !wraps || (x >= data.worldWest && x <= data.worldWest + 360))
      .map((x) => [view.at(x, 0).x, text(wraps && x > 180 ? x - 360 : x, "W", "E")]),
    rows: ticks(bottom, top, view.ky)
      .filter((y) => !data.geographic || Math.abs(y) <= 90)
      .map((y) => [view.at(0, y).y, text(y, "S", "N")]),
  };
}

function paintGraticule(pen, view) {
  const [{ columns, rows }, { min, max }] = [graticule(view), view.box];
  pen.globalAlpha = 0.7;
  for (const [x] of columns) line(pen, L.point(x, min.y), L.point(x, max.y), colour.line, 0.75);
  for (const [y] of rows) line(pen, L.point(min.x, y), L.point(max.x, y), colour.line, 0.75);
}

// Along the left and the bottom, clear of the controls in the corners.
function paintTicks(pen, view) {
  const { columns, rows } = graticule(view);
  pen.font = "11px system-ui, sans-serif";
  for (const [x, text] of columns) if (x < view.size.x - 110) caption(pen, text, x + 4, view.size.y - 6, colour.muted);
  for (const [y, text] of rows) if (y > 90 && y < view.size.y - 20) caption(pen, text, 6, y - 4, colour.muted);
}

function paintEdges(pen, view) {
  const visible = [];
  for (let n = 0; n < data.edges.length; n += 2) visible.push(...segments(view, data.edges[n], data.edges[n + 1]));
  // The more line there is, the fainter it is drawn, so that dense graphs stay a backdrop.
  const area = view.box.getSize();
  const ink = visible.reduce((sum, [from, to]) => sum + from.distanceTo(to), 0) / (area.x * area.y);
  Object.assign(pen, { strokeStyle: colour.edge, lineWidth: 0.8, globalAlpha: Math.min(0.5, Math.max(0.02, 0.06 / ink)) });
  for (const [from, to] of visible) {
    pen.beginPath(); // a stroke each, so that they add up where they cross
    pen.moveTo(from.x, from.y);
    pen.lineTo(to.x, to.y);
    pen.stroke();
  }
}

function paintBoxes(pen, view, boxes, ...style) {
  const around = view.box.pad(0.1);
  for (const [west, south, east, north] of boxes) {
    const { min, max } = L.bounds(view.at(west, south), view.at(east, north));
    if (!around.intersects(L.bounds(min, max))) continue;
    const cut = L.bounds([Math.max(min.x, around.min.x), Math.max(min.y, around.min.y)],
                         [Math.min(max.x, around.max.x), Math.min(max.y, around.max.y)]);
    rectangle(pen, cut, ...style);
  }
}

// The outline of a GeoJSON geometry in pixels, and the part of it that is filled. Both are cut to the view,
// since a canvas misdraws coordinates that lie far outside it.
function outline(view, geometry, paths = { stroke: new Path2D(), fill: new Path2D() }) {
  const { type, coordinates, geometries } = geometry;
  const pixels = (line) => line.map((xy) => view.at(...xy));
  if (geometries) geometries.forEach((part) => outline(view, part, paths));
  else if (type.startsWith("Multi")) coordinates.forEach((part) => outline(view, { type: type.slice(5), coordinates: part }, paths));
  else if (type === "Point") {
    const at = view.at(...coordinates);
    paths.stroke.moveTo(at.x + 2, at.y);
    paths.stroke.arc(at.x, at.y, 2, 0, 2 * Math.PI);
  } else {
    for (const line of (type === "Polygon" ? coordinates : [coordinates]).map(pixels)) {
      let last = null;
      for (let n = 1; n < line.length; n++) {
        const [from, to] = L.LineUtil.clipSegment(line[n - 1], line[n], view.box) || [];
        if (from && from !== last) paths.stroke.moveTo(from.x, from.y);
        if (to) paths.stroke.lineTo(to.x, to.y);
        last = to;
      }
      if (type !== "Polygon") continue;
      L.PolyUtil.clipPolygon(line, view.box).forEach((at, n) => paths.fill[n ? "lineTo" : "moveTo"](at.x, at.y));
    }
  }
  return paths;
}

function paintShape(pen, view, geometry, tint, width, dashes = []) {
  const { stroke, fill } = outline(view, geometry);
  const alpha = pen.globalAlpha;
  Object.assign(pen, { fillStyle: tint, globalAlpha: alpha * 0.14 }).fill(fill, "evenodd");
  pen.setLineDash(dashes);
  Object.assign(pen, { strokeStyle: tint, lineWidth: width, globalAlpha: alpha, lineCap: dashes.length ? "butt" : "round" }).stroke(stroke);
  pen.setLineDash([]);
}

// Lines and polygons in their real shape, and points as dots. `tint` is a colour, or gives each vertex its own.
function paintVertices(pen, view, vertices, tint, width, weight) {
  const tintOf = typeof tint === "function" ? tint : () => tint;
  for (const i of vertices) if (shapes.has(i)) paintShape(pen, view, shapes.get(i), tintOf(i), width);
  const visible = vertices.filter((i) => !shapes.has(i) && view.box.contains(pixel(view, i)));
  // The more dots there are in view, the smaller they are. Without edges, they alone give the graph its shape.
  const least = data.edges.length ? 0.4 : 0.7;
  const radius = Math.min(3, Math.max(least, weight / Math.sqrt(visible.length)), 1.6 + weight / visible.length);
  for (const i of visible) {
    const at = pixel(view, i);
    if (radius > 0.8) dot(pen, at, radius, tintOf(i));
    else Object.assign(pen, { fillStyle: tintOf(i) }).fillRect(at.x - radius, at.y - radius, 2 * radius, 2 * radius);
  }
}

// The path's lines and the legs between its stops. A leg that skips vertices with no location is dashed.
function strokePath(pen, view, tint, width, dashed = true) {
  const pieces = [];
  stops.forEach(({ at, leg, hop }, n) => {
    if (shapes.has(at)) paintShape(pen, view, shapes.get(at), tint, width);
    for (const [from, to] of leg ? segments(view, ...leg) : []) {
      line(pen, from, to, tint, width, dashed && hop - stops[n - 1].hop > 1 ? [7, 6] : []);
      pieces.push([from, to]);
    }
  });
  return pieces;
}

function paintPath(pen, view) {
  strokePath(pen, view, colour.ground, 6, false);
  for (const [from, to] of strokePath(pen, view, colour.path, 3)) {
    if (from.distanceTo(to) > 45) arrowhead(pen, from, to, colour.path);
  }
  // Dots and names are for a path that jumps from point to point. On lines they would only hide it.
  if (stops.some((stop) => shapes.has(stop.at))) return;
  const all = stops.map((stop) => pixel(view, stop.at));
  all.forEach((at, n) => {
    if ([n - 1, n + 1].every((m) => !all[m] || all[m].distanceTo(at) > 30)) dot(pen, at, 4.5, colour.path, colour.ground);
  });
  paintStopNames(pen, view);
}

// The stops on the way are named where there is room. The two ends have tags of their own.
function paintStopNames(pen, view) {
  const all = stops.map((stop) => pixel(view, stop.at));
  pen.font = "600 12px system-ui, sans-serif";
  stops.forEach(({ name, hop }, n) => {
    const at = all[n];
    if (hop === 0 || n === stops.length - 1 || !view.box.contains(at)) return;
    const width = Math.min(pen.measureText(name).width, 200);
    const crowds = (other, m) => m !== n && Math.abs(other.y - at.y) < 45 && Math.abs(other.x - at.x) < width + 30;
    if (all.some(crowds)) return;
    const pathIsAbove = (all[n - 1] ?? at).y + all[n + 1].y < 2 * at.y;
    caption(pen, name, at.x - width / 2, at.y + (pathIsAbove ? 21 : -12), colour.path, width);
  });
}

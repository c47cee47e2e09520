// The map and its layers, from the bottom up. Names reach the page only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const palette = getComputedStyle(document.documentElement);
const colour = Object.fromEntries(
  ["ground", "line", "text", "muted", "vertex", "edge", "reach", "region", "label", "pruned", "path", "start"]
    .map((name) => [name, palette.getPropertyValue(`--${name}`).trim()]));

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function createMap() {
  const [west, south, east, north] = data.views.graph;
  // Degrees of longitude are drawn as wide as they are where the query is.
  const latitude = (data.views.query[1] + data.views.query[3]) / 2;
  const narrow = data.geographic ? Math.max(Math.cos((latitude * Math.PI) / 180), 0.5) : 1;
  const scale = 256 / Math.max(east - west, north - south);
  const transformation = new L.Transformation(scale * narrow, -west * scale * narrow, -scale, north * scale);
  const created = L.map("map", {
    crs: L.extend({}, L.CRS.Simple, { transformation }),
    minZoom: 0, maxZoom: 24, zoomSnap: 0, zoomAnimation: false, preferCanvas: true,
  });
  created.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
  return created;
}

function show(name) {
  const [west, south, east, north] = data.views[name];
  const padding = map.getSize().multiplyBy(name === "query" ? 0.12 : 0.03);
  map.fitBounds([[south, west], [north, east]], { padding, animate: false });
}

const map = createMap();
const reach = new Set(data.reach);
const shaped = new Set(data.shapes.map(([i]) => i));
const stops = data.path.map((step, hop) => ({ ...step, hop })).filter((step) => step.at !== null);
const latLng = (i) => L.latLng(data.y[i], data.x[i]);
const pixel = (view, i) => view.at(data.x[i], data.y[i]);

// Lines, polygons and the region are Leaflet's own layers, in a pane between the two canvases.
function shapes(entries, style) {
  const pane = "shapes";
  return L.featureGroup(entries.map(([, geometry]) => L.geoJSON(geometry, {
    pane, interactive: false, style: { fillOpacity: 0.15, ...style },
    pointToLayer: (_, at) => L.circleMarker(at, { pane, radius: 3, interactive: false }),
  })));
}

function tag(at, text, className, direction) {
  const offset = [0, direction === "top" ? -8 : 8];
  return L.tooltip({ permanent: true, direction, offset, opacity: 0.95, className: `tag ${className}` })
    .setLatLng(at).setContent(element("span", text));
}

map.createPane("shapes").style.zIndex = 410;
map.createPane("marks").style.zIndex = 420;
show("query");

const isHit = new Set(data.hits);
const points = [...data.x.keys()].filter((i) => !shaped.has(i));
const reachedPoints = points.filter((i) => reach.has(i));
const otherPoints = points.filter((i) => !reach.has(i));
const shapesOf = (wanted, color, weight) => shapes(data.shapes.filter(([i]) => wanted(i)), { color, weight });
const region = shapes(data.region ? [[null, data.region]] : [], { color: colour.region, weight: 2, fillOpacity: 0.13 });
const regionBounds = region.getBounds();
const end = stops.length && data.path.length > 1 ? stops[stops.length - 1] : null;
const startIsHigher = data.start !== null && regionBounds.isValid() && data.y[data.start] > regionBounds.getCenter().lat;
const endSide = startIsHigher ? "bottom" : "top";
// The start's name keeps off the first hop, unless that would put it on the name of the path's end.
const startSide = (stops.length > 2 ? data.y[data.start] > data.y[stops[1].at] : startIsHigher) ? "top" : "bottom";
const centre = L.point(10, 10);
const swatch = L.bounds([3, 4], [17, 16]);
const startMark = (pen, at) => { dot(pen, at, 8, colour.ground, colour.start); dot(pen, at, 4.5, colour.start); };
const smallestBox = data.label.boxes.length > 30 ? 7 : 15;
const labelStyle = [smallestBox, colour.label, ...(data.label.kind === "R" ? [0.05, [6, 4]] : [0.16])];
const regionTag = end ? tag(latLng(end.at), end.name, "end", endSide) : tag([0, 0], "Region", "region", endSide);

// `paint` draws a layer on a canvas, `leaflet` lists its Leaflet layers, `key` draws its entry in the legend.
const layers = [
  { title: "Edge", count: data.edges.length, backdrop: true, paint: paintEdges,
    key: (pen) => line(pen, L.point(2, 14), L.point(18, 6), colour.edge, 1) },
  { title: "Other vertex", count: data.x.length - reach.size, backdrop: true,
    leaflet: [shapesOf((i) => !reach.has(i), colour.vertex, 1.25)],
    paint: (pen, view) => paintDots(pen, view, otherPoints, colour.vertex, 55),
    key: (pen) => dot(pen, centre, 3, colour.vertex) },
  { title: "Pruning RMBR or cell", count: data.prunedBoxes.length, backdrop: true,
    paint(pen, view) {
      pen.globalAlpha = 0.55;
      paintBoxes(pen, view, data.prunedBoxes, 5, colour.pruned, 0.06);
    },
    key: (pen) => rectangle(pen, swatch, 0, colour.pruned, 0.1) },
  { title: data.label.title, count: data.label.boxes.length, backdrop: true,
    paint: (pen, view) => paintBoxes(pen, view, data.label.boxes, ...labelStyle),
    key: (pen) => rectangle(pen, swatch, 0, colour.label, labelStyle[2], labelStyle[3] && [3, 2]) },
  { title: "Reachable vertex", count: reach.size,
    leaflet: [shapesOf((i) => reach.has(i) && !isHit.has(i), colour.reach, 2.5)],
    paint: (pen, view) => paintDots(pen, view, reachedPoints, colour.reach, 70),
    key: (pen) => dot(pen, centre, 3.5, colour.reach) },
  { title: "Reachable, in the region", count: isHit.size, leaflet: [shapesOf((i) => isHit.has(i), colour.region, 2.5)],
    paint: (pen, view) => paintDots(pen, view, points.filter((i) => isHit.has(i)), colour.region, 45),
    key: (pen) => dot(pen, centre, 3.5, colour.region) },
  { title: "Region", count: region.getLayers().length,
    leaflet: !data.region ? [] : [region, ...(end ? [] : [regionTag])],
    paint(pen, view) {
      const corners = L.bounds(...[regionBounds.getSouthWest(), regionBounds.getNorthEast()].map((at) => view.at(at.lng, at.lat)));
      if (corners.max.distanceTo(corners.min) < 16) dot(pen, corners.getCenter(), 12, null, colour.region);
    },
    key: (pen) => rectangle(pen, swatch, 0, colour.region, 0.2) },
  { title: "Path with the fewest hops", count: end ? 1 : 0, paint: paintPath,
    leaflet: [regionTag],
    key: (pen) => line(pen, L.point(2, 10), L.point(18, 10), colour.path, 3) },
  { title: "Expanded by the search", count: data.expanded.length,
    paint: (pen, view) => data.expanded.forEach(([i]) => dot(pen, pixel(view, i), 5, null, colour.text)),
    key: (pen) => dot(pen, centre, 5, null, colour.text) },
  { title: "Start", count: data.start === null ? 0 : 1,
    leaflet: data.start === null ? [] : [tag(latLng(data.start), data.names[data.start], "start", startSide)],
    paint: (pen, view) => startMark(pen, pixel(view, data.start)),
    key: (pen) => startMark(pen, centre) },
  { title: "Pruned: the search stopped here", count: data.pruned.length,
    paint: (pen, view) => data.pruned.forEach(([i]) => cross(pen, pixel(view, i), colour.pruned)),
    key: (pen) => cross(pen, centre, colour.pruned) },
].filter((layer) => layer.count > 0);

// The name of the path's end stands by its vertex, but outside a region so small that the name would hide it.
function placeRegionTag() {
  if (!data.region) return;
  const edge = endSide === "top" ? regionBounds.getNorth() : regionBounds.getSouth();
  const height = (regionBounds.getSouth() - regionBounds.getNorth()) * viewOf(map).ky;
  if (!end) regionTag.setLatLng([edge, regionBounds.getCenter().lng]);
  else regionTag.setLatLng([height < 120 ? edge : data.y[end.at], data.x[end.at]]);
}
map.on("zoomend", placeRegionTag);
placeRegionTag();

function painter(pane, painted) {
  const layer = new CanvasLayer((pen, view) => {
    for (const { paint, hidden } of painted) {
      pen.save();
      if (!hidden) paint(pen, view);
      pen.restore();
    }
  });
  L.setOptions(layer, { pane });
  return layer.addTo(map);
}

const painters = [
  painter("overlayPane", [{ paint: paintGraticule }, ...layers.filter((layer) => layer.backdrop), { paint: paintTicks }]),
  painter("marks", layers.filter((layer) => !layer.backdrop)),
];
for (const layer of layers) layer.leaflet?.forEach((part) => part.addTo(map));

function setHidden(layer, hidden) {
  layer.hidden = hidden;
  layer.leaflet?.forEach((part) => (hidden ? part.remove() : part.addTo(map)));
  painters.forEach((canvas) => canvas.redraw());
}

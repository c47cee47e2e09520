// The map, and the layers that every page has. Names reach the page only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const palette = getComputedStyle(document.documentElement);
const colour = Object.fromEntries(
  ["ground", "line", "text", "muted", "vertex", "edge", "reach", "region", "label", "pruned", "path", "start",
    "avoided", "near", "nearish", "farish", "far"].map((name) => [name, palette.getPropertyValue(`--${name}`).trim()]));

const byId = (id) => document.getElementById(id);
const numeral = (value) => value.toLocaleString("en", value < 1000 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 });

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
    minZoom: 0, maxZoom: 24, zoomSnap: 0, zoomAnimation: false,
  });
  created.attributionControl.setPrefix('<a href="https://leafletjs.com">Leaflet</a>');
  return created;
}

function show(name) {
  const [west, south, east, north] = data.views[name];
  const padding = map.getSize().multiplyBy(name === "query" ? 0.12 : 0.03);
  padding.x = Math.max(padding.x, 48); // Room for half the name of a start at the edge.
  map.fitBounds([[south, west], [north, east]], { padding, animate: false });
}

const map = createMap();
show("query");

const shapes = new Map(data.shapes);
const stops = data.path.map((step, hop) => ({ ...step, hop })).filter((step) => step.at !== null);
const end = stops.length && data.path.length > 1 ? stops[stops.length - 1] : null;
const latLng = (i) => L.latLng(data.y[i], data.x[i]);
const pixel = (view, i) => view.at(data.x[i], data.y[i]);

// What a vertex is to the question, in words that are shown on hovering.
const roles = new Map();
const addRole = (i, role) => roles.set(i, [...(roles.get(i) ?? []), role]);
if (data.start !== null) addRole(data.start, "start");

function tag(at, text, className, direction) {
  const offset = [0, direction === "top" ? -8 : 8];
  return L.tooltip({ permanent: true, direction, offset, opacity: 0.95, className: `tag ${className}` })
    .setLatLng(at).setContent(element("span", text));
}

const [regionWest, regionSouth, regionEast, regionNorth] = data.regionBox;
const startIsHigher = data.start !== null && data.y[data.start] > (regionSouth + regionNorth) / 2;
const endSide = startIsHigher ? "bottom" : "top";
// The start's name keeps off the first hop, unless that would put it on the name of the path's end.
const startSide = (stops.length > 2 ? data.y[data.start] > data.y[stops[1].at] : startIsHigher) ? "top" : "bottom";
const endTag = end ? tag(latLng(end.at), end.name, "end", endSide) : tag([0, 0], "Region", "region", endSide);

// The name of the path's end stands by its vertex, but outside a region so small that the name would hide it.
function placeEndTag() {
  if (!data.region) return;
  const edge = endSide === "top" ? regionNorth : regionSouth;
  const height = (regionSouth - regionNorth) * viewOf(map).ky;
  if (!end) endTag.setLatLng([edge, (regionWest + regionEast) / 2]);
  else endTag.setLatLng([height < 120 ? edge : data.y[end.at], data.x[end.at]]);
}
map.on("zoomend", placeEndTag);
placeEndTag();

// A layer has a `title` and a `count` of things to draw. `paint` draws them, `key` draws its entry in the legend,
// and `tags` are its names on the map. One that is `inDetails` shows only while the details section is open.
const centre = L.point(10, 10);
const swatch = L.bounds([3, 4], [17, 16]);
const lineKey = (tint, width, dashes) => (pen) => line(pen, L.point(2, 10), L.point(18, 10), tint, width, dashes);
const vertexKey = (tint, vertices) =>
  vertices.some((i) => shapes.has(i)) ? lineKey(tint, 2.5) : (pen) => dot(pen, centre, 3.5, tint);

function vertexLayer(title, vertices, tint, width, weight) {
  return { title, count: vertices.length, key: vertexKey(tint, vertices),
    paint: (pen, view) => paintVertices(pen, view, vertices, tint, width, weight) };
}

// The graph behind the answer: its edges, and the vertices that are not in `drawnAbove`.
const backdropLayers = (title, drawnAbove) => [
  { title: "Edge", count: data.edges.length, paint: paintEdges, key: lineKey(colour.edge, 1) },
  vertexLayer(title, [...data.names.keys()].filter((i) => !drawnAbove.has(i)), colour.vertex, 1, shapes.size ? 30 : 55),
];

const regionLayer = {
  title: "Region", count: data.region ? 1 : 0, tags: end ? [] : [endTag],
  paint(pen, view) {
    paintShape(pen, view, data.region, colour.region, 2);
    const corners = L.bounds(view.at(regionWest, regionSouth), view.at(regionEast, regionNorth));
    if (corners.max.distanceTo(corners.min) < 16) dot(pen, corners.getCenter(), 12, null, colour.region);
  },
  key: (pen) => rectangle(pen, swatch, 0, colour.region, 0.2),
};

const startMark = (pen, at) => { dot(pen, at, 7, colour.ground, colour.start); dot(pen, at, 4, colour.start); };
const startLayer = {
  title: "Start", count: data.start === null ? 0 : 1,
  tags: data.start === null ? [] : [tag(latLng(data.start), data.names[data.start], "start", startSide)],
  paint: (pen, view) => startMark(pen, pixel(view, data.start)),
  key: (pen) => startMark(pen, centre),
};

// Names on hover: the nearest vertex, or else the line or polygon under the pointer.
const roles = new Map();
const addRole = (i, role) => roles.set(i, [...(roles.get(i) ?? []), role]);
if (data.start !== null) addRole(data.start, "start");
for (const stop of stops) if (stop.hop) addRole(stop.at, `hop ${stop.hop}`);
for (const i of data.hits) addRole(i, "in the region");
for (const [i, rule] of data.expanded) addRole(i, `expanded (${rule})`);
for (const [i, rule] of data.pruned) addRole(i, `pruned (${rule})`);

function nearestVertex(view, pointer) {
  let [best, least] = [null, 10];
  for (let i = 0; i < data.x.length; i++) {
    // A vertex with a part in the query wins over a neighbour that is hardly nearer.
    const distance = pixel(view, i).distanceTo(pointer) - (roles.has(i) ? 3 : 0) - (i === data.start ? 1 : 0);
    if (distance < least) [best, least] = [i, distance];
  }
  return best;
}

function touches(view, pointer, { type, coordinates, geometries }) {
  if (geometries) return geometries.some((part) => touches(view, pointer, part));
  if (type.startsWith("Multi")) {
    return coordinates.some((part) => touches(view, pointer, { type: type.slice(5), coordinates: part }));
  }
  const rings = { Point: [[coordinates, coordinates]], LineString: [coordinates], Polygon: coordinates }[type];
  let inside = false;
  for (const ring of rings) {
    for (let n = 1; n < ring.length; n++) {
      const [from, to] = [view.at(...ring[n - 1]), view.at(...ring[n])];
      if (L.LineUtil.pointToSegmentDistance(pointer, from, to) < 5) return true;
      const crossesAt = from.x + ((pointer.y - from.y) / (to.y - from.y)) * (to.x - from.x);
      if (from.y > pointer.y !== to.y > pointer.y && pointer.x < crossesAt) inside = !inside;
    }
  }
  return type === "Polygon" && inside;
}

const hover = L.tooltip({ direction: "top", offset: [0, -6], opacity: 1, className: "hover" });
map.on("mouseout movestart", () => hover.remove());
map.on("mousemove click", ({ containerPoint, latlng }) => {
  const view = viewOf(map);
  const near = nearestVertex(view, containerPoint);
  const i = near ?? data.shapes.find(([, geometry]) => touches(view, containerPoint, geometry))?.[0];
  if (i === undefined) return hover.remove();
  const content = element("div", data.names[i]);
  const role = roles.get(i)?.join(", ") ?? (reach.has(i) ? "reachable" : "");
  if (role) content.append(element("small", role));
  hover.setLatLng(near === null ? latlng : latLng(i)).setContent(content).addTo(map);
});

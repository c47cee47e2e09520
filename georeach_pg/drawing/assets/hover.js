// Names on hover: the nearest vertex, or else the line or polygon under the pointer.
function nearestVertex(view, pointer) {
  let [best, least] = [null, 10];
  for (let i = 0; i < data.names.length; i++) {
    if (shapes.has(i) && i !== data.start) continue;
    // A vertex with a part in the answer wins over a neighbour that is hardly nearer.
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
  const under = near === null ? [...shapes.keys()].filter((i) => touches(view, containerPoint, shapes.get(i))) : [near];
  const i = under.find((i) => roles.has(i)) ?? under[0];
  if (i === undefined) return hover.remove();
  const content = element("div", data.names[i]);
  if (roles.has(i)) content.append(element("small", roles.get(i).join(", ")));
  hover.setLatLng(near === null ? latlng : latLng(i)).setContent(content).addTo(map);
});

// The layers of a yes-or-no query, from the bottom up. Those about the index lie under the path.
const reach = new Set(data.reach);
const hits = new Set(data.hits);
for (const stop of stops) if (stop.hop) addRole(stop.at, `hop ${stop.hop}`);
for (const i of data.hits) addRole(i, "in the region");
for (const [i, rule] of data.pruned) addRole(i, `pruned (${rule})`);
for (const [i, rule] of data.expanded) addRole(i, `expanded (${rule})`);
for (const i of data.reach) if (!roles.has(i)) addRole(i, "reachable");

byId("details").hidden = false;
byId("search").textContent = data.search;

const smallestBox = data.label.boxes.length > 30 ? 7 : 15;
const labelStyle = [smallestBox, colour.label, ...(data.label.kind === "R" ? [0.05, [6, 4]] : [0.16])];
const layers = [
  ...backdropLayers("Not reached", reach),
  regionLayer,
  { title: "Pruning RMBR or cell", count: data.prunedBoxes.length, inDetails: true,
    paint(pen, view) {
      pen.globalAlpha = 0.55;
      paintBoxes(pen, view, data.prunedBoxes, 5, colour.pruned, 0.06);
    },
    key: (pen) => rectangle(pen, swatch, 0, colour.pruned, 0.1) },
  { title: data.label.title, count: data.label.boxes.length, inDetails: true,
    paint: (pen, view) => paintBoxes(pen, view, data.label.boxes, ...labelStyle),
    key: (pen) => rectangle(pen, swatch, 0, colour.label, labelStyle[2], labelStyle[3] && [3, 2]) },
  vertexLayer("Reachable", data.reach.filter((i) => !hits.has(i)), colour.reach, 2, shapes.size ? 40 : 70),
  vertexLayer("Reachable, in the region", data.hits, colour.region, 2.5, 45),
  { title: "Expanded by the search", count: data.expanded.length, inDetails: true,
    paint: (pen, view) => data.expanded.forEach(([i]) => dot(pen, pixel(view, i), 5, null, colour.text)),
    key: (pen) => dot(pen, centre, 5, null, colour.text) },
  { title: "Pruned: the search stopped here", count: data.pruned.length, inDetails: true,
    paint: (pen, view) => data.pruned.forEach(([i]) => cross(pen, pixel(view, i), colour.pruned)),
    key: (pen) => cross(pen, centre, colour.pruned) },
  { title: "Path with the fewest hops", count: end ? 1 : 0, tags: [endTag], key: lineKey(colour.path, 3),
    paint(pen, view) {
      paintPath(pen, view);
      dot(pen, pixel(view, end.at), 5.5, colour.path, colour.ground);
    } },
  startLayer,
];

// The layers of a trace, from the bottom up.
const traced = new Map(data.traced.map(([at, hops, cost, leg]) => [at, { hops, cost, leg, value: cost ?? hops }]));
const farthest = [...traced.values()].reduce((most, step) => Math.max(most, step.value), 0);
// Without a region or properties to match, a trace reports all that it reaches.
const reported = new Set(data.hits ?? traced.keys());

const hopsText = (hops) => `${numeral(hops)} ${hops === 1 ? "hop" : "hops"}`;
for (const [i, { hops, cost }] of traced) {
  if (hops) addRole(i, cost === null ? hopsText(hops) : `${data.weight} ${numeral(cost)} in ${hopsText(hops)}`);
}
for (const i of data.hits ?? []) addRole(i, "found");
for (const i of data.avoided) addRole(i, "avoided");

const rampStops = [colour.near, colour.nearish, colour.farish, colour.far]
  .map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)));
function rampAt(share) {
  const along = share * (rampStops.length - 1);
  const n = Math.min(Math.floor(along), rampStops.length - 2);
  return `rgb(${rampStops[n].map((from, k) => Math.round(from + (rampStops[n + 1][k] - from) * (along - n)))})`;
}
const tintOf = (i) => rampAt(farthest ? traced.get(i).value / farthest : 0);

// Thick lines suit a short trace, and would blot a large one.
const boldness = Math.max(1.2, Math.min(3, 90 / Math.sqrt(traced.size)));
function traceLayer(title, vertices, width, opacity) {
  vertices.reverse(); // the nearest on top
  return { title, count: vertices.length,
    paint(pen, view) {
      pen.globalAlpha = opacity;
      for (const i of vertices) {
        const { leg } = traced.get(i);
        for (const [from, to] of leg ? segments(view, ...leg) : []) line(pen, from, to, tintOf(i), width * 0.8);
      }
      paintVertices(pen, view, vertices, tintOf, width, shapes.size ? 35 : 70);
    },
    key(pen) {
      pen.globalAlpha = opacity;
      [0, 0.5, 1].forEach((share) => line(pen, L.point(2 + 11 * share, 10), L.point(7 + 11 * share, 10), rampAt(share), width));
    } };
}

function avoidedMark(pen, at) {
  dot(pen, at, 6.5, colour.ground, colour.avoided);
  cross(pen, at, colour.avoided);
}

function paintAvoided(pen, view) {
  const marks = data.avoided.map((i) => pixel(view, i));
  for (const i of data.avoided) if (shapes.has(i)) paintShape(pen, view, shapes.get(i), colour.avoided, 3, [5, 4]);
  for (const [from, to] of data.avoidedEdges.flatMap((leg) => segments(view, ...leg))) {
    line(pen, from, to, colour.avoided, 2.5, [5, 4]);
    marks.push(from.add(to).divideBy(2));
  }
  // Many full marks would hide the trace.
  for (const at of marks) (marks.length > 20 ? cross : avoidedMark)(pen, at, colour.avoided);
}

const layers = [
  ...backdropLayers("Not reached", traced),
  regionLayer,
  traceLayer("Passed on the way", [...traced.keys()].filter((i) => !reported.has(i)), boldness * 0.7, 0.75),
  traceLayer(data.hits ? "Found" : "Reached", [...reported], data.hits ? boldness + 1 : boldness, 1),
  { title: "Avoided", count: data.avoided.length + data.avoidedEdges.length, paint: paintAvoided,
    key: (pen) => avoidedMark(pen, centre) },
  { title: "Way to the nearest found", count: end ? 1 : 0, tags: [endTag], key: lineKey(colour.start, 2),
    paint(pen, view) {
      strokePath(pen, view, colour.start, 2);
      dot(pen, pixel(view, end.at), 4.5, colour.start, colour.ground);
    } },
  startLayer,
];

byId("route-title").textContent = "Way to the nearest";
document.querySelector("[data-view=query]").textContent = "Trace";
if (farthest) {
  const ends = element("div", "", "ramp-ends");
  const measure = data.weight === null ? "hops from the start" : `total ${data.weight}`;
  ends.append(...["0", measure, numeral(farthest)].map((text) => element("span", text)));
  byId("legend").append(element("div", "", "ramp"), ends);
}

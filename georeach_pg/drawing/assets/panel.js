// The panel beside the map, the canvas that its legend controls, and the scale bar.
const answerEnds = data.found === null ? 0 : data.verdict.indexOf(":") + 1;
byId("verdict").append(element("span", data.verdict.slice(0, answerEnds), data.found ? "yes" : "no"), data.verdict.slice(answerEnds));
byId("summary").textContent = data.summary;
byId("notes").append(...data.notes.map((note) => element("li", note)));
for (const button of document.querySelectorAll("nav button")) button.onclick = () => show(button.dataset.view);

function pathItem({ name, at }) {
  const item = element("li", "", at === null ? "unlocated" : "");
  if (at === null) item.append(name, element("small", " no location"));
  else item.append(Object.assign(element("button", name), { onclick: () => map.panTo(latLng(at)) }));
  return item;
}

// A long path is folded to its ends.
function listPath(folded) {
  byId("path").replaceChildren();
  if (!folded) return data.path.forEach((step) => byId("path").append(pathItem(step)));
  const more = element("li", "", "more");
  const unfold = element("button", `${(data.path.length - 4).toLocaleString("en")} more`);
  more.append(Object.assign(unfold, { onclick: () => listPath(false) }));
  byId("path").append(...data.path.slice(0, 2).map(pathItem), more, ...data.path.slice(-2).map(pathItem));
}
byId("route").hidden = data.path.length < 2;
listPath(data.path.length > 9);

const present = layers.filter((layer) => layer.count > 0);
const isShown = (layer) => !layer.hidden && (!layer.inDetails || byId("details").open);
const canvas = new CanvasLayer((pen, view) => {
  for (const { paint } of [{ paint: paintGraticule }, ...present.filter(isShown), { paint: paintTicks }]) {
    pen.save();
    paint(pen, view);
    pen.restore();
  }
}).addTo(map);

function showTags() {
  for (const layer of present) layer.tags?.forEach((name) => (isShown(layer) ? name.addTo(map) : name.remove()));
}
showTags();
byId("details").ontoggle = () => canvas.redraw();

for (const layer of [...present].reverse()) {
  const [entry, key] = [element("label", ""), element("canvas", "")];
  layer.key(penFor(key, 20, 20));
  const toggle = Object.assign(element("input", ""), { type: "checkbox", checked: true });
  toggle.onchange = () => {
    layer.hidden = !toggle.checked;
    showTags();
    canvas.redraw();
  };
  entry.append(key, layer.title, toggle);
  byId(layer.inDetails ? "index-legend" : "legend").append(entry);
}

// The bar is true from west to east through the middle of the view. Where that matters, it names the latitude.
function drawScale() {
  const view = viewOf(map);
  const latitude = Math.max(-85, Math.min(85, map.getCenter().lat));
  const metresPerDegree = 111320 * Math.cos((latitude * Math.PI) / 180);
  const perPixel = (data.geographic ? metresPerDegree : 1) / view.kx;
  const longest = 200 * perPixel;
  const magnitude = 10 ** Math.floor(Math.log10(longest));
  const length = magnitude * [5, 2, 1].find((n) => n * magnitude <= longest);
  const unit = { "us-ft": "ft" }[data.unit] ?? data.unit ?? "units";
  const text = unit === "m" && length >= 1000 ? `${numeral(length / 1000)} km` : `${numeral(length)} ${unit}`;
  const isTall = data.geographic && view.size.y / -view.ky > 15;
  byId("scale").textContent = isTall ? `${text} at ${Math.abs(Math.round(latitude))}°${latitude < 0 ? "S" : "N"}` : text;
  byId("scale").style.width = `${length / perPixel}px`;
}
map.on("moveend resize", drawScale);
drawScale();

// The panel beside the map: verdict, path, legend and notes.
const byId = (id) => document.getElementById(id);
const answerEnds = data.verdict.indexOf(":") + 1;
byId("verdict").append(element("span", data.verdict.slice(0, answerEnds), data.found ? "yes" : "no"), data.verdict.slice(answerEnds));
byId("search").textContent = data.search;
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

for (const layer of [...layers].reverse()) {
  const [entry, key] = [element("label", ""), element("canvas", "")];
  layer.key(penFor(key, 20, 20));
  const toggle = Object.assign(element("input", ""), { type: "checkbox", checked: true });
  toggle.onchange = () => setHidden(layer, !toggle.checked);
  entry.append(key, layer.title, toggle);
  byId("legend").append(entry);
}

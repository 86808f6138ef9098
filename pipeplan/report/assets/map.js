"use strict";
// The map. All pipes of one look are a single Leaflet layer, which keeps a city smooth; so picking is done here.
const networkMap = (() => {
  const YEARS = ["#b2182b", "#ef8a17", "#1b9e77", "#1f66a6", "#6a3d9a"], TREATED = "#a6761d", KEPT = "#b4bdc6";
  const WATCHED = "#3d4852", FOUND = "#d65fa7";
  const RISKS = ["#b4c8dc", "#e8c547", "#f08c2e", "#d1342b", "#67001f"];
  const MATERIALS = ["#1f66a6", "#d9822b", "#1b9e77", "#b2182b", "#6a3d9a", "#a6761d", "#d65fa7"];
  const REACH = 14;  // pixels from a click to its pipe
  const MOST_TOLD = 50;  // pipes in the panel of facts
  const get = (name) => document.getElementById(name ? `map-${name}` : "map");
  const data = JSON.parse(get("data").textContent), step = data.metres ?? 1;
  const make = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });  // never markup

  function unpacked(flat) {
    const points = [];
    for (let k = 0, x = 0, y = 0; k < flat.length; k += 2) {
      x += flat[k];
      y += flat[k + 1];
      points.push(L.latLng(y * step, x * step));
    }
    return points.length > 1 ? points : [points[0], points[0]];
  }
  const shapes = data.lines.map((parts) => parts.map(unpacked)), pipes = [...shapes.keys()];
  const { facts, watch } = work.data, material = cells.named(facts, "material");
  function treatmentOf(line) {
    const column = cells.named(work.data.lines, "treatment");
    return column && cells.value(column, line);
  }
  const watched = new Set(watch?.likely.map((row) => watch.pipes[row]));
  const wantedLines = (pipe) => work.linesOf[pipe].filter((line) => work.wanted[line]);

  const home = L.latLngBounds([0, 0], [data.extent[1] * step, data.extent[0] * step]);
  const closest = Math.log2(2 / step);
  const map = L.map(get(), {
    crs: L.CRS.Simple, attributionControl: false, scrollWheelZoom: false,
    zoomSnap: 0.25, minZoom: closest - 12, maxZoom: closest, renderer: L.svg({ padding: 0.5 }),
  });
  const showAll = () => map.fitBounds(home, { padding: [8, 8], animate: false });
  showAll();
  if (data.metres) L.control.scale({ metric: !data.feet, imperial: data.feet }).addTo(map);
  const look = (color, weight, more) => ({ color, weight, interactive: false, ...more });
  L.polyline(data.leftOut.map(unpacked), look(KEPT, 1, { dashArray: "2 4" })).addTo(map);
  const halo = L.polyline([], look("#00c2d6", 14, { opacity: 0.55, className: "chosen" })).addTo(map);
  const shutdown = data.shutdown && new Shutdown(data.shutdown, unpacked, map);
  const network = L.layerGroup().addTo(map);

  // A colouring is its classes from the bottom layer up, each a label and a colour, and each pipe's class.
  // It may say which pipes are thick, and why.
  const colourings = {
    year() {
      // Work is often bunched, so the periods share out the years that have some.
      const busy = [...new Set(work.years.filter((_, line) => work.wanted[line] && !treatmentOf(line)))];
      const count = Math.min(busy.length, YEARS.length), start = (k) => Math.floor(k * busy.length / count);
      const spans = [...Array(count).keys()].map((k) => [busy[start(k)], busy[start(k + 1) - 1]]);
      const periods = spans.map(([first, last], k) => [first === last ? `${first}` : `${first}-${last}`, YEARS[k]]);
      function classOf(pipe) {
        const lines = wantedLines(pipe), replaced = lines.find((line) => !treatmentOf(line));
        if (replaced !== undefined) return spans.findIndex(([, last]) => work.years[replaced] <= last);
        return periods.length + [lines.length > 0, work.found.has(pipe), watched.has(pipe), true].indexOf(true);
      }
      const rest = [["Treated", TREATED], ["Found, with no work", FOUND], [watch?.label, WATCHED], ["Other pipes", KEPT]];
      return { title: "Replaced in", classes: [...periods, ...rest], classOf };
    },
    risk: () => banded(data.risk),
    customers: () => banded(data.customers),
    material() {
      const counts = material.texts.map(() => 0);
      for (const code of material.values) counts[code]++;
      const common = [...counts.keys()].sort((a, b) => counts[b] - counts[a]).slice(0, MATERIALS.length);
      const classes = common.map((code, k) => [material.texts[code] || "Unknown", MATERIALS[k]]);
      const classOf = (pipe) => (common.indexOf(material.values[pipe]) + classes.length + 1) % (classes.length + 1);
      return { title: "Material", classes: [...classes, ["Others", KEPT]], classOf };
    },
  };

  function banded({ title, values, edges }) {
    const labels = [`under ${edges[0]}`, ...edges.map((edge, k) => k + 1 < edges.length ? `${edge}-${edges[k + 1]}` : `${edge} and over`)];
    const classOf = (pipe) => edges.filter((edge) => values[pipe] < edge).length;
    return { title, classes: labels.map((label, k) => [label, RISKS[k]]).reverse(), classOf };
  }

  function draw() {
    const inTheList = { isThick: (pipe) => wantedLines(pipe).length, note: "The thickest lines are in the work list" };
    const { title, classes, classOf, isThick, note } = { ...inTheList, ...colourings[get("colour").value]() };
    const [thin, marked, thick] = [0, 1, 2].map(() => classes.map(() => []));
    for (const pipe of pipes) {
      const isMarked = work.found.has(pipe) || watched.has(pipe) || wantedLines(pipe).length;
      const groups = isThick(pipe) ? thick : isMarked ? marked : thin;
      groups[classOf(pipe)].push(...shapes[pipe]);
    }
    network.clearLayers();
    for (const [groups, weight, className] of [[thin, 1.3, "kept"], [marked, 2.4, "marked"], [thick, 5, "planned"]]) {
      for (let k = groups.length - 1; k >= 0; k--) {
        if (groups[k].length) network.addLayer(L.polyline(groups[k], look(classes[k][1], weight, { className })));
      }
    }
    const keys = classes.filter((_, k) => thin[k].length || marked[k].length || thick[k].length).map(([label, colour]) => {
      const key = make("li", label), swatch = make("span", "");
      swatch.style.background = colour;
      key.prepend(swatch);
      return key;
    });
    const notes = [note, ...(data.leftOut.length ? ["dotted ones were skipped"] : [])];
    get("legend").replaceChildren(make("li", `${title}:`), ...keys, make("li", `${notes.join("; ")}.`));
  }

  function listed(columns, row, leaveOut = []) {
    const list = document.createElement("dl");
    for (const column of columns) {
      const text = cells.text(column, row);
      if (text && !leaveOut.includes(column.name)) list.append(make("dt", column.heading), make("dd", text));
    }
    return list;
  }

  function show(chosen, distanceTo) {
    halo.setLatLngs(chosen.flatMap((pipe) => shapes[pipe]));
    const parts = chosen.length ? [] : [make("p", "Click a pipe, or a row of the list, for its facts.")];
    const told = [...facts.map((column) => column.name), "year", "age", "row", "treatment", "expected_failures"];
    for (const pipe of chosen.slice(0, MOST_TOLD)) {
      parts.push(listed(facts, pipe));
      if (!work.linesOf[pipe].length) {
        const reason = work.whyNot(pipe);
        parts.push(make("h3", "Not in the plan"), make("p", `${reason[0].toUpperCase()}${reason.slice(1)}.`));
        parts.push(listed(work.data.whyNot, pipe, ["reason"]));
      }
      for (const line of work.linesOf[pipe]) {
        const what = treatmentOf(line) ? `Treat (${treatmentOf(line)})` : "Replace";
        parts.push(make("h3", `${what} in ${work.years[line]}`), listed(work.data.lines, line, told));
      }
      if (work.watchRowOf.has(pipe)) parts.push(make("h3", "Watch list"), listed(watch.columns, work.watchRowOf.get(pipe), told));
      parts.push(document.createElement("hr"));
    }
    const outage = shutdown?.show(chosen[0], distanceTo) ?? [];
    if (outage.length) parts.splice(1, 0, make("h3", "If it breaks"), ...outage.map((text) => make("p", text)));
    const first = chosen.length > MOST_TOLD ? `, of which the first ${MOST_TOLD}` : "";
    if (chosen.length > 1) parts.unshift(make("h3", `${cells.whole(chosen.length)} pipes${first}`));
    get("facts").replaceChildren(...parts);
    get("facts").scrollTop = 0;
  }

  function pick(at) {
    const point = L.point(at.lng, at.lat), scale = 2 ** map.getZoom();
    function distanceTo(lines) {
      let nearest = Infinity;
      for (const line of lines) {
        for (let k = 1; k < line.length; k++) {
          const [a, b] = [line[k - 1], line[k]].map(({ lat, lng }) => ({ x: lng, y: lat }));
          nearest = Math.min(nearest, L.LineUtil.pointToSegmentDistance(point, a, b) * scale);
        }
      }
      return nearest;
    }
    let best = [], least = REACH;
    for (const pipe of pipes) {
      const distance = distanceTo(shapes[pipe]) - (work.linesOf[pipe].length ? 2 : 0);  // a thick line wins a close call
      if (distance < least) [best, least] = [[pipe], distance];
    }
    // Some registers draw several pipes on one line.
    const same = (pipe) => data.lines[pipe][0]?.[0] === data.lines[best[0]][0][0] && `${data.lines[pipe]}` === `${data.lines[best[0]]}`;
    if (best.length) best = pipes.filter(same).sort((a, b) => work.linesOf[b].length - work.linesOf[a].length);
    show(best, distanceTo);
    work.select(best);
  }

  map.on("click", (event) => pick(event.latlng));
  map.on("keydown", ({ originalEvent: { key, target } }) => {
    if (key === "Enter" && target === get()) pick(map.getCenter());
    if (key === "Escape") { show([]); work.select([]); }
  });
  // The wheel zooms only once the map has been clicked, so that the page can be scrolled past it.
  map.on("focus", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
  work.addEventListener("filter", draw);
  work.addEventListener("load", () => show(work.chosen));
  work.addEventListener("select", ({ detail: chosen }) => {
    show(chosen);
    if (!halo.getBounds().isValid()) return;
    get("frame").scrollIntoView({ block: "nearest" });
    const near = Math.max(map.getZoom(), Math.min(map.getBoundsZoom(home) + 3.5, closest));
    map.fitBounds(halo.getBounds(), { maxZoom: near, padding: [40, 40], animate: false });
  });
  if (data.customers) get("colour").add(new Option("customers cut off", "customers"));
  if (material?.texts) get("colour").add(new Option("material"));
  get("colour").addEventListener("input", draw);
  get("home").addEventListener("click", showAll);

  // A printed page is laid out too late for Leaflet to measure it, so the map takes that size beforehand.
  let onScreen = null;
  addEventListener("beforeprint", () => {
    onScreen = [map.getCenter(), map.getZoom()];
    const seen = map.getBounds().contains(home) ? home : map.getBounds();
    get().classList.add("printing");
    map.invalidateSize({ animate: false }).fitBounds(seen, { animate: false });
  });
  addEventListener("afterprint", () => {
    get().classList.remove("printing");
    map.invalidateSize({ animate: false });
    if (onScreen) map.setView(...onScreen, { animate: false });
  });
  draw();
  show([]);
  return { map, colourings, draw, show, KEPT, FOUND };
})();

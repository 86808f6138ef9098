"use strict";
// What a break takes out: its segment, the valves to shut, and the pipes beyond that go dry.
class Shutdown {
  static SEGMENT = "#ff7a00";
  static DRY = "#8e44ad";
  static MOST_NAMED = 12;

  constructor(data, unpacked, map) {
    this.data = data;
    this.shapes = data.pieces.map((parts) => parts.map(unpacked));
    this.valves = data.valves.map(([place]) => unpacked(place)[0]);
    this.layer = L.featureGroup().addTo(map);
  }

  // The segment of the pipe's piece that is nearest to a click, or else of its longest piece.
  segmentOf(pipe, distanceTo) {
    const length = ([line = []]) => line.slice(1).reduce((sum, at, k) => sum + Math.hypot(at.lat - line[k].lat, at.lng - line[k].lng), 0);
    const rank = (piece) => distanceTo ? distanceTo(this.shapes[piece]) : -length(this.shapes[piece]);
    const own = [...this.data.pipe.keys()].filter((piece) => this.data.pipe[piece] === pipe);
    return this.data.segment[own.sort((a, b) => rank(a) - rank(b))[0]];
  }

  // A segment goes dry with the one through which all its water comes.
  dryWith(segment) {
    this.below ??= this.data.dominator.reduce((lists, above, own) => ((lists[above] ??= []).push(own), lists), {});
    const dry = new Set([segment]);
    for (const each of dry) for (const next of this.below[each] ?? []) dry.add(next);
    return dry;
  }

  // Draws it, and returns its sentences. With no pipe it clears the map.
  show(pipe, distanceTo) {
    this.layer.clearLayers();
    const { data } = this, segment = pipe === undefined ? undefined : this.segmentOf(pipe, distanceTo);
    if (segment === undefined) return [];
    const dry = this.dryWith(segment);
    const draw = (isIn, color, className) => {
      const lines = this.shapes.filter((_, piece) => isIn(data.segment[piece])).flat();
      if (lines.length) this.layer.addLayer(L.polyline(lines, { color, className, weight: 9, opacity: 0.6, interactive: false }));
    };
    draw((own) => own !== segment && dry.has(own), Shutdown.DRY, "dry");
    draw((own) => own === segment, Shutdown.SEGMENT, "segment");
    const around = [...data.sides.keys()].filter((valve) => data.sides[valve].filter((side) => side === segment).length === 1);
    const facesWater = (valve) => data.sides[valve].some((side) => !dry.has(side));
    for (const valve of around) {
      const look = { radius: facesWater(valve) ? 6 : 3, color: "#1d2730", weight: 2, fillColor: "#fff", fillOpacity: 1, interactive: false, className: "valve" };
      this.layer.addLayer(L.circleMarker(this.valves[valve], look));
    }
    if (data.unsupplied.includes(segment)) return ["Its segment, in orange, has no way to a source in the data."];
    const [toShut, behind] = [around.filter(facesWater), around.filter((valve) => !facesWater(valve))];
    const beyond = data.cutOff[segment] - data.own[segment];
    return [
      `Customers on its segment, in orange: ${cells.whole(data.own[segment])}.`,
      beyond > 0 ? `Others who go dry, in purple: ${cells.whole(beyond)}.` : "Nobody else goes dry.",
      toShut.length ? `Valves to shut, as large rings: ${this.named(toShut)}.` : "No valve keeps the water from it.",
      ...(behind.length ? [`Valves towards the dry side, as small ones: ${this.named(behind)}.`] : []),
    ];
  }

  named(valves) {
    const names = valves.slice(0, Shutdown.MOST_NAMED).map((valve) => this.data.valveNames[valve]).join(", ");
    return valves.length > Shutdown.MOST_NAMED ? `${names} and ${valves.length - Shutdown.MOST_NAMED} more` : names;
  }
}

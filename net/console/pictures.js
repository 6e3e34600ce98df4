import { svg, weightText } from "./dom.js";

/** @type {(width: number, height: number, label: string, parts: Element[]) => Element} */
const picture = (width, height, label, parts) =>
  svg("svg", { width, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts);

/** @type {(from: number[], to: number[], attributes: Record<string, string | number>) => Element} */
const line = ([x1, y1], [x2, y2], attributes) => svg("line", { x1, y1, x2, y2, ...attributes });

/** @type {(text: string, x: number, y: number, room: number) => Element} Cut to `room` characters. */
function label(text, x, y, room) {
  const characters = [...text];
  const shown = characters.length > room ? `${characters.slice(0, room - 1).join("")}…` : text;
  return svg("text", { x, y }, shown, svg("title", {}, text));
}

/** @type {(text: string, x: number, y: number, width: number, rx: number) => Element[]} */
const box = (text, x, y, width, rx) =>
  [svg("rect", { x, y: y - 10, width, height: 20, rx }), label(text, x + 7, y, Math.floor(width / 7.6) - 1)];

/**
 * The answer, the tuples that its query reads, and the view tuples that tie tuples together.
 * @param {import("./explain.js").Tuple[]} tuples
 * @param {import("./explain.js").View[]} views
 */
export function neighbourhoodPicture(tuples, views) {
  const height = 26 * Math.max(tuples.length, views.length);
  /** @type {(place: number, count: number) => number} */
  const y = (place, count) => height * (place + 0.5) / count;
  return picture(620, height, "The tuples and view tuples around the answer", [
    ...tuples.flatMap((tuple, i) => !tuple.in_lineage ? [] : line([66, height / 2], [106, y(i, tuples.length)],
      { "stroke-width": 1 + 3 * Math.abs(tuple.influence || 0), class: (tuple.influence || 0) < 0 ? "against" : "" })),
    ...views.flatMap((view, i) => view.tuples.map((tuple) =>
      line([276, y(tuple, tuples.length)], [356, y(i, views.length)], { class: view.weight < 1 ? "against" : "" }))),
    ...box("answer", 1, height / 2, 65, 10),
    ...tuples.flatMap((tuple, i) => box(tuple.name, 106, y(i, tuples.length), 170, 10)),
    ...views.flatMap((view, i) => box(`×${weightText(view)} ${view.name}`, 356, y(i, views.length), 262, 0)),
  ]);
}

/**
 * Branches to false are left out.
 * @param {import("./explain.js").Level[]} levels
 */
export function diagramPicture(levels) {
  const widths = [...levels.map(({ nodes }) => nodes.length), 1];
  const span = 64 * Math.max(...widths);
  /** @type {(level: number, place: number) => number[]} */
  const at = (level, place) => [190 + span * (place + 0.5) / widths[level], 18 + 46 * level];
  /** @type {(centre: number[], text: string) => Element[]} */
  const node = ([x, y], text) =>
    [svg("circle", { cx: x, cy: y, r: 16 }), svg("text", { x, y, class: "centred" }, text)];
  /** @type {(point: number[], shift: number) => number[]} */
  const beside = ([x, y], shift) => [x + shift, y];
  const edges = levels.flatMap(({ nodes }, level) => nodes.flatMap(({ low, high }, i) => [
    ...low < 0 ? [] : [line(beside(at(level, i), -3), beside(at(level + 1, low), -3), { class: "low" })],
    ...high < 0 ? [] : [line(beside(at(level, i), 3), beside(at(level + 1, high), 3), {})]]));
  return picture(190 + span, 46 * levels.length + 36, "The OBDD of a partition", [
    ...edges,
    ...levels.flatMap(({ tuple, nodes }, level) => [label(tuple, 0, at(level, 0)[1], 25),
      ...nodes.flatMap(({ probability }, place) => node(at(level, place), `${Math.round(100 * probability)}%`))]),
    ...node(at(levels.length, 0), "true"),
  ]);
}

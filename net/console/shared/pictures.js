import { picture, svg } from "./dom.js";
import { percent, shortened, weightText } from "./format.js";

/** @type {(from: number[], to: number[], attributes: Record<string, string | number>) => Element} */
const line = ([x1, y1], [x2, y2], attributes) => svg("line", { x1, y1, x2, y2, ...attributes });

/** @type {(shown: string, whole: string, x: number, y: number) => Element} */
const label = (shown, whole, x, y) => svg("text", { x, y }, shown, svg("title", {}, whole));

/** @type {(names: string[], x: number, width: number, height: number, rx: number) => Element[]} A column of them. */
const boxes = (names, x, width, height, rx) => shortened(names, Math.floor(width / 7.3) - 1).flatMap((shown, i) => {
  const y = height * (i + 0.5) / names.length;
  return [svg("rect", { x, y: y - 10, width, height: 20, rx }), label(shown, names[i], x + 5, y)];
});

export const NEIGHBOURHOOD_LEGEND = "A round box is a tuple. A square box is a view tuple, which multiplies the " +
  "weight of a world where it holds: ×0 forbids it. Blue lines count for, and orange lines against.";

/**
 * The answer, the tuples that its query reads, and the view tuples that tie tuples together.
 * @param {import("./explanation.js").Tuple[]} tuples
 * @param {import("./explanation.js").View[]} views
 */
export function neighbourhoodPicture(tuples, views) {
  const width = views.length > 0 ? 620 : 288;
  const height = 26 * Math.max(tuples.length, views.length);
  /** @type {(place: number, count: number) => number} */
  const y = (place, count) => height * (place + 0.5) / count;
  return picture(width, height, "The tuples and view tuples around the answer", [
    ...tuples.flatMap((tuple, i) => !tuple.in_lineage ? [] : line([56, height / 2], [86, y(i, tuples.length)],
      { "stroke-width": 1 + 3 * Math.abs(tuple.influence || 0), class: (tuple.influence || 0) < 0 ? "against" : "" })),
    ...views.flatMap((view, i) => view.tuples.map((tuple) =>
      line([286, y(tuple, tuples.length)], [346, y(i, views.length)], { class: view.weight < 1 ? "against" : "" }))),
    ...boxes(["answer"], 1, 55, height, 10),
    ...boxes(tuples.map(({ name }) => name), 86, 200, height, 10),
    ...boxes(views.map((view) => `×${weightText(view)} ${view.name}`), 346, 272, height, 0),
  ]);
}

/**
 * Branches to false are left out.
 * @param {import("./explanation.js").Level[]} levels
 */
export function diagramPicture(levels) {
  const widths = [...levels.map(({ nodes }) => nodes.length), 1];
  const names = shortened(levels.map(({ tuple }) => tuple), 25);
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
    ...levels.flatMap(({ tuple, nodes }, level) => [label(names[level], tuple, 0, at(level, 0)[1]),
      ...nodes.flatMap(({ probability }, place) => node(at(level, place), percent(probability)))]),
    ...node(at(levels.length, 0), "true"),
  ]);
}

import { call, plain } from "./api.js";
import { byId, html, probabilityGauge, row, scrolling, table } from "./dom.js";
import { counted, messageOf, rounded, shortened, weightText } from "./format.js";
import { diagramPicture, neighbourhoodPicture } from "./pictures.js";

/**
 * @typedef {{name: string, weight: number, in_lineage: boolean, if_present: number | null,
 *   if_absent: number | null, influence: number | null}} Tuple
 * @typedef {{name: string, rule: string, weight: number, tuples: number[]}} View
 * @typedef {{tuple: string, nodes: {low: number, high: number, probability: number}[]}} Level
 * @typedef {{probability: number, probability_without_views: number, interval?: number[],
 *   tuples: Tuple[], views: View[], tuple_count: number, view_count: number,
 *   diagrams: Level[][]}} Explanation
 */

const TOP = 10;
const panel = byId("explanation");
const invitation = [...panel.children];
let running = new AbortController();

/** @param {Explanation} explanation */
function describe(explanation) {
  const { probability_without_views: without, tuples, views, diagrams } = explanation;
  const parts = [table([], [
    row(["with the views", probabilityGauge(explanation)]),
    row(["without them", probabilityGauge({ probability: without })])])];
  if (tuples.length === 0) return [...parts, html("p", {}, "No uncertain tuple lies behind it.")];
  const counts = `${counted(explanation.tuple_count, "tuple")} and ${counted(explanation.view_count, "view tuple")}`;
  const isCut = Math.max(explanation.tuple_count, explanation.view_count) > TOP;
  const names = shortened(tuples.map(({ name }) => name), 60);
  const rules = [...new Set(views.map(({ rule }) => rule))].filter((rule) => rule);
  return [
    ...parts,
    html("h2", {}, `Behind it: ${counts}${isCut ? `, up to ${TOP} of each shown` : ""}`),
    scrolling(neighbourhoodPicture(tuples, views)),
    html("h2", {}, "What would move it most"),
    scrolling(table(["tuple", "influence", "if present", "if absent", "weight"], tuples.map((tuple, i) =>
      row([html("bdi", { title: tuple.name }, names[i]),
        ...[tuple.influence, tuple.if_present, tuple.if_absent].map(rounded), weightText(tuple)])))),
    ...rules.length > 0 ? [html("h2", {}, "The rules that tie them")] : [],
    ...rules.map((rule) => html("pre", { class: "rule" }, rule)),
    ...diagrams.flatMap((levels) => [
      html("h2", {}, "Its partition's OBDD: solid if present, with the chance of that in each node"),
      scrolling(diagramPicture(levels))]),
  ];
}

/** On a narrow screen the panel is below the answers. */
function reveal() {
  const { top } = panel.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) panel.scrollIntoView({ block: "start" });
}

export function forgetExplanation() {
  running.abort();
  panel.replaceChildren(...invitation);
}

/**
 * @param {object} request That of the query.
 * @param {string[]} values The answer's values, as JSON spells them.
 */
export async function explain(request, values) {
  running.abort();
  const { signal } = running = new AbortController();
  const title = html("h2", {}, shortened([values.map(plain).join(", ")], 120)[0] || "The answer");
  panel.replaceChildren(title, html("p", { class: "quiet" }, "Explaining…"));
  reveal();
  try {
    const body = `{"answer": [${values.join(",")}], ${JSON.stringify({ ...request, top: TOP }).slice(1)}`;
    const { answers } = await (await call("v1/explain", { body, signal })).json();
    if (answers.length === 0) throw new Error("The database has changed; run the query again.");
    panel.replaceChildren(title, ...describe(answers[0]));
  } catch (error) {
    if (!signal.aborted) panel.replaceChildren(title, html("pre", { class: "error" }, messageOf(error)));
  }
  if (!signal.aborted) reveal();
}

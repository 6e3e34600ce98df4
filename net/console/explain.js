import { call, plain } from "./api.js";
import { byId, counted, gauge, html, messageOf, rounded, row, table, weightText } from "./dom.js";
import { diagramPicture, neighbourhoodPicture } from "./pictures.js";

/**
 * @typedef {{name: string, weight: number, in_lineage: boolean, if_present: number | null,
 *   if_absent: number | null, influence: number | null}} Tuple
 * @typedef {{name: string, weight: number, tuples: number[]}} View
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
  const { probability, probability_without_views: without, tuples, views, diagrams } = explanation;
  const parts = [table([], [
    row([`with the views${explanation.interval ? ", sampled" : ""}`, gauge(probability, rounded(probability))]),
    row(["without them", gauge(without, rounded(without))])])];
  if (tuples.length === 0) return [...parts, html("p", {}, "No uncertain tuple lies behind it.")];
  const counts = `${counted(explanation.tuple_count, "tuple")} and ${counted(explanation.view_count, "view tuple")}`;
  const isCut = Math.max(explanation.tuple_count, explanation.view_count) > TOP;
  return [
    ...parts,
    html("h2", {}, `Behind it: ${counts}${isCut ? `, up to ${TOP} of each shown` : ""}`),
    neighbourhoodPicture(tuples, views),
    html("h2", {}, "What would move it most"),
    table(["tuple", "weight", "if present", "if absent", "influence"], tuples.map((tuple) =>
      row([tuple.name, weightText(tuple), ...[tuple.if_present, tuple.if_absent, tuple.influence].map(rounded)]))),
    ...diagrams.flatMap((levels) => [
      html("h2", {}, "Its partition's OBDD: solid if present, with the chance of that in each node"),
      diagramPicture(levels)]),
  ];
}

export function forgetExplanation() {
  running.abort();
  panel.replaceChildren(...invitation);
}

/**
 * @param {string} members The members of the query's request.
 * @param {string[]} values The answer's values, as JSON spells them.
 */
export async function explain(members, values) {
  running.abort();
  const { signal } = running = new AbortController();
  const title = html("h2", {}, values.map(plain).join(", ") || "The answer");
  panel.replaceChildren(title, html("p", { class: "quiet" }, "Explaining…"));
  try {
    const body = `{${members}, "answer": [${values.join(",")}], "top": ${TOP}}`;
    const { answers } = await (await call("v1/explain", { body, signal })).json();
    if (answers.length === 0) throw new Error("The database has changed; run the query again.");
    panel.replaceChildren(title, ...describe(answers[0]));
    title.scrollIntoView({ block: "nearest" });
  } catch (error) {
    if (!signal.aborted) panel.replaceChildren(title, html("pre", { class: "error" }, messageOf(error)));
  }
}

// The panel that explains one answer.

import { byId, html, note, probabilityGauge, row, scrolling, table } from "../shared/dom.js";
import { explanationOf } from "../shared/explanation.js";
import { counted, messageOf, rounded, shortened, weightText } from "../shared/format.js";
import { NEIGHBOURHOOD_LEGEND, diagramPicture, neighbourhoodPicture } from "../shared/pictures.js";
import { givensOf } from "../shared/syntax.js";
import { plain } from "../shared/values.js";

/** @typedef {import("../shared/explanation.js").Explanation} Explanation */

const TOP = 10;
const panel = byId("explanation");
const invitation = [...panel.children];
let running = new AbortController();

/** @param {Explanation} explanation */
function probabilities(explanation) {
  const { probability_without_views: without, mean_column: mean } = explanation;
  return mean !== undefined ? [] : [table([], [
    row(["with the views", probabilityGauge(explanation)]),
    row(["without them", without === null ? "too hard to compute" : probabilityGauge({ probability: without })])])];
}

/** @param {Explanation} explanation */
function influences(explanation) {
  const { tuples, mean_column: mean } = explanation;
  if (tuples.some(({ probability }) => probability === null)) {
    return [note("Influences are computed only where that can be done exactly, so this answer has none. " +
      "The picture shows some of the tuples that it reads, in no special order.")];
  }
  const subject = mean === undefined ? "the answer's probability" : "the mean";
  const names = shortened(tuples.map(({ name }) => name), 60);
  const hasDash = tuples.some(({ influence }) => influence === null);
  return [
    html("h2", {}, `What would move ${mean === undefined ? "it" : "the mean"} most`),
    scrolling(table(["tuple", "influence", "if present", "if absent", "probability", "weight"], tuples.map((tuple, i) =>
      row([html("bdi", { title: tuple.name }, names[i]),
        ...[tuple.influence, tuple.if_present, tuple.if_absent, tuple.probability].map(rounded), weightText(tuple)])))),
    note(`Each row gives ${subject} if its tuple is present and if it is absent. The influence is the difference.` +
      (hasDash ? " A dash stands for a case that the givens, the verdicts or the hard views rule out." : ""))];
}

/** @type {(explanation: Explanation, givens: string[]) => Element[]} */
const diagrams = (explanation, givens) => explanation.diagrams.length === 0 ? [] : [
  html("h2", {}, `The stored diagram${givens.length > 0 ? ", before the givens" : ""}`),
  note("The index holds the worlds of these tuples as an ordered binary decision diagram (OBDD). Each path from the " +
    "top is one world. It follows a solid line where a tuple is present, and a dashed line where it is absent. " +
    "A node shows the chance of its solid line."),
  ...explanation.diagrams.map((levels) => scrolling(diagramPicture(levels)))];

/** @type {(explanation: Explanation, givens: string[]) => Element[]} */
function describe(explanation, givens) {
  const { tuples, views } = explanation;
  const parts = [...givens.length > 0 ? [note(`Given ${givens.join(" and ")}.`)] : [], ...probabilities(explanation)];
  if (tuples.length === 0) return [...parts, html("p", {}, "No uncertain tuple lies behind it.")];
  const counts = `${counted(explanation.tuple_count, "tuple")} and ${counted(explanation.view_count, "view tuple")}`;
  const isCut = Math.max(explanation.tuple_count, explanation.view_count) > TOP;
  const rules = [...new Set(views.map(({ rule }) => rule))].filter((rule) => rule);
  return [
    ...parts,
    html("h2", {}, `Behind it: ${counts}${isCut ? `, up to ${TOP} of each shown` : ""}`),
    scrolling(neighbourhoodPicture(tuples, views)),
    note(NEIGHBOURHOOD_LEGEND),
    ...influences(explanation),
    ...rules.length > 0 ? [html("h2", {}, "The rules that tie them")] : [],
    ...rules.map((rule) => html("pre", { class: "rule" }, rule)),
    ...diagrams(explanation, givens),
  ];
}

/** On a narrow screen the panel is below the answers. */
function reveal() {
  const { top } = panel.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) panel.scrollIntoView({ block: "start" });
}

/** @param {string} query One whose rows are certain. */
export function explainCertainty(query) {
  panel.replaceChildren(note("These rows are certain, so no tuple lies behind them."),
    ...!/\bexpected\s*\(/i.test(query) ? []
      : [note("To see which tuples move a mean, ask for it in a rule, as in Q(expected(count(x))) :- R(x).")]);
}

export function forgetExplanation() {
  running.abort();
  panel.replaceChildren(...invitation);
}

/**
 * @param {{query: string}} request That of the query.
 * @param {string[]} values The answer's values, as JSON spells them.
 */
export async function explain(request, values) {
  running.abort();
  const { signal } = running = new AbortController();
  const title = html("h2", {}, shortened([values.map((value) => plain(value)).join(", ")], 120)[0] || "The answer");
  panel.replaceChildren(title, note("Explaining…"));
  reveal();
  try {
    const explanation = await explanationOf({ ...request, top: TOP }, values, signal);
    if (!explanation) throw new Error("The database has changed. Run the query again.");
    panel.replaceChildren(title, ...describe(explanation, givensOf(request.query)));
  } catch (error) {
    if (!signal.aborted) panel.replaceChildren(title, html("pre", { class: "error" }, messageOf(error)));
  }
  if (!signal.aborted) reveal();
}

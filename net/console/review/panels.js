// Draws the parts of the Review page.

import { byId, html, link, note, probabilityGauge, row, scrolling, table } from "../shared/dom.js";
import { counted, rangeText, rounded, shortened, whole } from "../shared/format.js";
import { NEIGHBOURHOOD_LEGEND, neighbourhoodPicture } from "../shared/pictures.js";
import { atom, schema, variablesOf } from "../shared/schema.js";
import { CLUSTER_LEGEND, clusterPicture } from "./cluster_picture.js";
import { comparison } from "./comparison.js";
import { LEAST_MOVE } from "./effect.js";
import { membersOf } from "./surroundings.js";
import { nameOf } from "./tuples.js";

const MOST_MOVES = 8;
const MOST_LISTED = 30;

/**
 * @typedef {import("./records.js").Records} Records
 * @typedef {import("./surroundings.js").View} View
 * @typedef {import("./verdicts.js").Step} Step
 * @typedef {(values: string[]) => void} Open Makes a tuple the one in question.
 */

/** @type {(records: Records, name: string, values: string[] | undefined, open: Open) => HTMLElement} */
function tupleCell(records, name, values, open) {
  const label = html("bdi", { title: name }, shortened([name], 60)[0]);
  if (!values) return label;
  const titles = values.map((value, column) => records.titleOf(column, value)).filter((title) => title);
  return html("div", {}, link(label, () => open(values)), html("small", {}, shortened(titles, 40).join(" · ")));
}

/** @type {(records: Records, view: View) => string[][]} The other tuples among the records around it. */
export const nearbyOf = (records, { tuple, members, tuples }) => tuples.map(({ spelled }) => spelled)
  .filter((values) => values.join() !== tuple.spelled.join() &&
    membersOf(records, values).every(({ id }) => members.some((member) => member.id === id)));

/** @type {(records: Records, view: View, open: Open) => Element[]} */
function surroundings(records, view, open) {
  const { relation } = records;
  const { explanation } = view;
  const parts = [];
  if (relation.columns.length === 2) {
    parts.push(clusterPicture(records, view, Math.min(560, byId("around").clientWidth)), note(CLUSTER_LEGEND));
  } else if (explanation) {
        parts.push(scrolling(neighbourhoodPicture(explanation.tuples, explanation.views)), note(NEIGHBOURHOOD_LEGEND));
}
  const nearby = new Set(nearbyOf(records, view).slice(0, MOST_LISTED));
  const rows = view.tuples.filter(({ spelled }) => nearby.has(spelled)).map((own) =>
    row([tupleCell(records, nameOf(relation, own.spelled), own.spelled, open), probabilityGauge(own)]));
  if (rows.length > 0) parts.push(html("details", {}, html("summary", {}, "Choose a tuple nearby"), table([], rows)));
  return parts.length > 0 ? [html("h2", {}, "Around it"), ...parts] : [];
}

/** @type {(records: Records, view: View, open: Open) => void} */
export function showTuple(records, view, open) {
  const { relation } = records;
  const { spelled } = view.tuple;
  byId("question").replaceChildren(
    html("h2", {}, relation.kind === "clustering" ? "Are these two records the same?" : "Is this true?"),
    html("div", { class: "bar" }, html("code", {}, shortened([nameOf(relation, spelled)], 80)[0]),
      probabilityGauge(view.tuple)),
    scrolling(comparison(records, spelled, () => open(spelled))));
  byId("around").replaceChildren(...surroundings(records, view, open));
}

/** @type {(...parts: (Node | string)[]) => void} In place of a tuple. */
export function showInstead(...parts) {
  byId("question").replaceChildren(...parts);
  byId("around").replaceChildren();
}

/** @type {(title: string, retry: () => void) => void} */
export const showEnd = (title, retry) => showInstead(html("h2", {}, title), link("Look again", retry));

/** For a model that has no table of verdicts. */
export function showHowToAddVerdicts() {
  const relation = schema.relations.find(({ uncertain, kind }) => uncertain && kind !== "view");
  if (!relation) return showInstead(html("p", {}, "This model has no uncertain tuples to review."));
  const variables = variablesOf(relation);
  const name = `${relation.name}Verdict`;
  const columns = variables.map((variable, i) => `${variable}: ${relation.columns[i].type}`);
  const tuple = atom(relation.name, variables);
  showInstead(
    html("h2", {}, "This model has no table of verdicts"),
    html("p", {}, `To review ${relation.name} here, add these lines to the model and build it again.`),
    html("pre", { class: "rule" }, `table ${atom(name, [...columns, "verdict: bool"])}.\n` +
      `observe ${tuple} :- ${atom(name, [...variables, "true"])}.\n` +
      `observe not ${tuple} :- ${atom(name, [...variables, "false"])}.`));
}

/** @type {(records: Records, title: string, effect: import("./effect.js").Effect, open: Open) => void} */
export function showEffect(records, title, { moves, isExact, isWhole, hasCompany }, open) {
  const count = `${moves.length === 0 ? "no" : whole(moves.length)} other ${moves.length === 1 ? "tuple" : "tuples"}`;
    /** @type {(estimate: import("./effect.js").Estimate, sign?: string, style?: string) => HTMLElement} */
  const figure = ({ probability, interval }, sign = "", style = "") => html("span", { class: `number ${style}` },
    sign + rounded(probability), interval ? html("small", {}, rangeText(interval)) : "");
  const rows = moves.slice(0, MOST_MOVES).map(({ name, values, before, after }) =>
    row([tupleCell(records, name, values, open), figure(before),
      after.probability > before.probability ? figure(after, "▲ ", "rose") : figure(after, "▼ ", "fell")]));
byId("moved").replaceChildren(
    html("h2", {}, title),
    note(`It moved ${count} by ${LEAST_MOVE} or more${isWhole ? "" : ", of those that were compared"}.` +
      (hasCompany ? " Someone else changed the data at the same time, and these figures include that." : "") +
      (isExact ? "" : " These probabilities are sampled, and a move within both 95% intervals is left out.") +
      (moves.length > MOST_MOVES ? ` These ${MOST_MOVES} moved most.` : "")),
    ...rows.length > 0 ? [table(["tuple", "before", "now"], rows)] : []);
}

/** @type {(records: Records, steps: Step[], open: Open, undo: (step: Step) => void) => void} */
export function showJournal(records, steps, open, undo) {
  const verdicts = steps.filter(({ rows }) => rows).reverse();
  byId("journal").replaceChildren(...verdicts.length === 0 ? [] : [
    html("h2", {}, `Your ${counted(verdicts.length, "verdict")}`),
    html("div", { class: "scroll" }, table([], verdicts.map((step) => row([
      tupleCell(records, nameOf(records.relation, step.values), step.values, open), step.holds ? "yes" : "no",
      link("Undo", () => undo(step))]))))]);
}

/** @type {(message: string, table: string) => void} The message is the server's, with a line for each side. */
export function showClash(message, verdicts) {
  const lines = message.replace(/^no possible world:( (some of )?these clash:)?\s*/, "").split(/\n\s*/);
  byId("review-problem").replaceChildren(
    html("p", {}, `This verdict was not recorded, because ${message.includes("some of these") ? "some of " : ""}` +
      "these cannot all hold:"),
    html("ul", { class: "clash" }, ...lines.map((line) => html("li", {}, html("bdi", {}, line)))),
    html("p", {}, `If an earlier verdict is wrong, undo it first, or delete it from ${verdicts} on the Query page.`));
}

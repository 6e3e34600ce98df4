// The ways in: the model's relations, and examples made from them.

import { plain, spelledValues, stream } from "./api.js";
import { byId, choice, html } from "./dom.js";
import { editor, replace } from "./editor.js";
import { counted } from "./format.js";
import { switchTo } from "./history.js";
import { runQuery } from "./query.js";
import { answerRule, atom, schema, signature, variablesOf } from "./schema.js";
import { masked, parametersOf } from "./syntax.js";

const MOST_EXAMPLES = 8;
/** No example reads all of a relation that is larger. */
const FEW_ROWS = 1000;

/** @typedef {import("./schema.js").Relation} Relation */

/** @type {(relation: Relation) => string[][]} Each has a title and a query. */
function examplesOf(relation) {
  const { name, rows, uncertain } = relation;
  const variables = variablesOf(relation);
  const [first, ...rest] = variables;
  const tuple = atom(name, variables.map((variable) => `$${variable}`));
  const group = atom(name, [`$${first}`, ...rest]);
  const examples = [];
  if (rows <= FEW_ROWS) examples.push([`all of ${name}`, answerRule(variables, atom(name, variables))]);
  if (rest.length === 0) return [...examples, ...first ? [[`one tuple of ${name}`, answerRule([], tuple)]] : []];
  examples.push([`${name} for one ${first}`, answerRule(rest, group)]);
  if (!uncertain) return examples;
  return [...examples, [`a count of ${name}`, answerRule([`count(${rest[0]})`], group)],
    [`${name} under evidence`, `${answerRule(rest, group)}\ngiven ${tuple}.`]];
}

/** @type {(relation: Relation) => Promise<string[]>} The values of some candidate. */
async function someTuple(relation) {
  const variables = variablesOf(relation);
  const query = answerRule(variables, `possible ${atom(relation.name, variables)}`);
  const reading = new AbortController();
  let found = /** @type {string[]} */ ([]);
  await stream("v1/query", JSON.stringify({ query }), reading.signal, ({ values }, line) => {
    if (!values || values.includes(null) || reading.signal.aborted) return;
    found = spelledValues(line).map(plain);
    reading.abort();
  }).catch(() => {});  // The example's own run reports any fault.
  return found;
}

/** @type {(relation: Relation, query: string) => Promise<void>} */
async function tryExample(relation, query) {
  const values = parametersOf(query).length > 0 ? await someTuple(relation) : [];
  const params = values.map((value, i) => [`$${variablesOf(relation)[i]}`, value]);
  switchTo(String(new URLSearchParams([["q", query], ...params])));
  runQuery();
}

/** @param {Relation} relation Adds its atom where the caret is, or starts a query with it. */
function mention(relation) {
  const variables = variablesOf(relation);
  const own = atom(relation.name, variables);
  if (!editor.value.trim()) return replace(answerRule(variables, own), 0, editor.value.length);
  // Comments are blanked, and quoted texts stay masked.
  const code = masked(editor.value).replace(/~+/g, (run, at) =>
    editor.value[at] === "/" ? " ".repeat(run.length) : run);
  /** @param {string} text */
  const isInBody = (text) => /(:-|given)([^.]|\.\d)*$/.test(text) && text.split("(").length === text.split(")").length;
  const typed = code.slice(0, editor.selectionEnd || 0);
  const before = (isInBody(typed) && !/^\w/.test(code.slice(typed.length)) ? typed : code).replace(/\s*\.?\s*$/, "");
  const joint = /(:-|,|\b(given|not|possible))$/.test(before) ? " " : isInBody(before) ? ", " : " :- ";
  replace(joint + own, before.length, before.length);
}

export function showReference() {
  const filled = schema.relations.filter(({ kind, rows }) => kind !== "view" && rows > 0);
  const uncertain = filled.filter((relation) => relation.uncertain);
  const subjects = uncertain.length > 0 ? uncertain : filled;
  const each = Math.max(2, Math.floor(MOST_EXAMPLES / subjects.length));
  const examples = subjects.flatMap((relation, i) =>
    examplesOf(relation).slice(0, i === 0 ? MOST_EXAMPLES : each).map(([title, query]) => {
      const item = choice(query, () => tryExample(relation, query));
      item.prepend(html("span", { class: "quiet" }, title));
      return item;
    }));
  byId("examples").replaceChildren(...examples.slice(0, MOST_EXAMPLES));
  byId("relations").replaceChildren(...schema.relations.map((relation) =>
    choice(signature(relation), () => mention(relation),
      html("span", { class: "quiet" }, `${relation.kind}, ${counted(relation.rows, "row")}`))));
}

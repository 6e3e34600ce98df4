// The ways in: examples, and the model's relations.

import { editor, highlight, replace } from "../editor/editor.js";
import { switchTo } from "../editor/history.js";
import { stream } from "../shared/api.js";
import { byId, choice, html } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { answerRule, atom, schema, signature, sqlName, variablesOf } from "../shared/schema.js";
import { keep, recall } from "../shared/storage.js";
import { SQL, languageOf, masked, namesIn, parametersOf } from "../shared/syntax.js";
import { plain, valuesIn } from "../shared/values.js";
import { examples } from "./examples.js";
import { runQuery } from "./query.js";

/** @typedef {import("../shared/schema.js").Relation} Relation */

const prefersSql = () => byId("language").value === "sql";

/** @type {(relation: Relation) => Promise<string[]>} The values of a tuple that holds in some world. */
async function someTuple(relation) {
  const variables = variablesOf(relation);
  const query = answerRule(variables, atom(relation.name, variables));
  const reading = new AbortController();
  let found = /** @type {string[]} */ ([]);
  await stream("v1/query", { query }, reading.signal, ({ values }, line) => {
    if (!values || values.includes(null)) return;
    found = valuesIn(line).map((value) => plain(value));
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

/** @param {Relation} relation Adds its atom to a rule. Its variables are new, since a shared name would be a join. */
function addAtom(relation) {
  const taken = namesIn(editor.value);
  const own = atom(relation.name, variablesOf(relation).map((variable) => {
    let name = variable;
    for (let number = 2; taken.includes(name); ++number) name = `${variable}${number}`;
    taken.push(name);
    return name;
  }));
  const code = masked(editor.value);
  /** @param {string} text */
  const isInBody = (text) => /(:-|given)([^.]|\.\d)*$/.test(text) && text.split("(").length === text.split(")").length;
  const typed = code.slice(0, editor.selectionEnd || 0);
  const before = (isInBody(typed) && !/^\w/.test(code.slice(typed.length)) ? typed : code).replace(/\s*\.?\s*$/, "");
  const joint = /(:-|,|\b(given|not|possible))$/.test(before) ? " " : isInBody(before) ? ", " : " :- ";
  replace(joint + own, before.length, before.length);
}

/** @param {Relation} relation Adds its name where one is due, and otherwise to the first FROM. */
function addTable(relation) {
  const code = masked(editor.value);
  const caret = editor.selectionEnd || 0;
  const name = sqlName(relation.name);
  if (/(\b(from|join|into|update)\s+|[,.]\s*)$/i.test(code.slice(0, caret))) return replace(name, caret, caret);
  const [before] = code.match(/^[^]*?(?=\s*(\b(where|group|order|limit)\b|;|$))/i) || [code];
  const joint = /\b(from|join)$/i.test(before) ? " " : /\bfrom\b/i.test(before) ? ", " : " FROM ";
  replace(joint + name, before.length, before.length);
}

/** @param {Relation} relation */
function mention(relation) {
  if (editor.value.trim()) return languageOf(editor.value) === SQL ? addTable(relation) : addAtom(relation);
  const variables = variablesOf(relation);
  replace(prefersSql() ? `SELECT * FROM ${sqlName(relation.name)}`
    : answerRule(variables, atom(relation.name, variables)), 0, editor.value.length);
}

export function showReference() {
  byId("guide-sql").hidden = !prefersSql();
  byId("guide-rules").hidden = prefersSql();
  byId("examples").replaceChildren(...examples().map(({ title, relation, sql, rules }) => {
    const query = prefersSql() ? sql : rules;
    const item = choice(query, () => tryExample(relation, query));
    item.prepend(html("span", { class: "quiet" }, title));
    return item;
  }));
  byId("relations").replaceChildren(...schema.relations.map((relation) =>
    choice(signature(relation), () => mention(relation),
      html("span", { class: "quiet" }, `${relation.kind}, ${counted(relation.rows, "row")}`))));
  highlight();
}

byId("language").value = recall("localStorage", "language") || "sql";
byId("language").onchange = () => {
  keep("localStorage", "language", byId("language").value);
  showReference();
};

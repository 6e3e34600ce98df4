import { ask } from "./api.js";
import { RESERVED_IN_SQL, RULES } from "./syntax.js";

/**
 * @typedef {{name: string, type: string, distinct: number}} Column
 * @typedef {{name: string, kind: string, uncertain: boolean, rows: number, columns: Column[]}} Relation
 * @typedef {{relation: string, holds: boolean, table: string, columns: string[],
 *   values: Record<string, string | number>}} VerdictRule
 */

export const schema = {
  model: "",
  warnings: [""],
  writable: false,
  relations: /** @type {Relation[]} */ ([]),
  verdicts: /** @type {VerdictRule[]} */ ([]),
};

export async function loadSchema() {
  const [reply, verdicts] = await Promise.all([ask("v1/schema"), ask("v1/verdicts")]);
  const relations = Object.entries(reply.relations).map(([name, relation]) => ({ name, ...relation }));
  Object.assign(schema, reply, verdicts, { relations });
}

/** @param {string} name */
export const relationNamed = (name) => /** @type {Relation} */ (schema.relations.find((own) => own.name === name));

/** @param {Relation} relation A variable for each column, by its name where that will do. */
export const variablesOf = ({ columns }) => columns.map(({ name }, i) => {
  const isUnique = columns.filter((other) => other.name === name).length === 1;
  const isFree = ![...RULES.keywords, "inf", "true", "false"].includes(name);
  return isUnique && isFree && /^[A-Za-z]\w*$/.test(name) ? name : `x${i + 1}`;
});

/** @type {(name: string, terms: string[]) => string} */
export const atom = (name, terms) => `${name}(${terms.join(", ")})`;

/** @param {Relation} relation */
export const signature = ({ name, columns }) => atom(name, columns.map((own) => `${own.name}: ${own.type}`));

/** @type {(head: string[], body: string) => string} A rule whose name the model does not have. */
export function answerRule(head, body) {
  let name = "Q";
  while (relationNamed(name)) name += "Q";
  return `${atom(name, head)} :- ${body}.`;
}

/** @param {string} name With quotes if SQL needs them. */
export const sqlName = (name) =>
  /^[\p{L}_][\p{L}\p{N}_]*$/u.test(name) && !RESERVED_IN_SQL.includes(name.toLowerCase())
    ? name : `"${name.replace(/"/g, '""')}"`;

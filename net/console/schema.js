import { call } from "./api.js";
import { KEYWORDS } from "./syntax.js";

/**
 * @typedef {{name: string, kind: string, uncertain: boolean, rows: number,
 *   columns: {name: string, type: string}[]}} Relation
 */

export const schema = { model: "", warnings: [""], relations: /** @type {Relation[]} */ ([]) };

export async function loadSchema() {
  const { model, warnings, relations } = await (await call("v1/schema")).json();
  const named = Object.entries(relations).map(([name, relation]) => ({ name, ...relation }));
  Object.assign(schema, { model, warnings, relations: named });
}

/** @param {Relation} relation A variable for each column, by its name where that will do. */
export const variablesOf = ({ columns }) => columns.map(({ name }, i) => {
  const isUnique = columns.filter((other) => other.name === name).length === 1;
  return isUnique && /^[A-Za-z]\w*$/.test(name) && ![...KEYWORDS, "inf"].includes(name) ? name : `x${i + 1}`;
});

/** @type {(name: string, terms: string[]) => string} */
export const atom = (name, terms) => `${name}(${terms.join(", ")})`;

/** @param {Relation} relation */
export const signature = ({ name, columns }) => atom(name, columns.map((own) => `${own.name}: ${own.type}`));

/** @type {(head: string[], body: string) => string} A rule whose name the model does not have. */
export function answerRule(head, body) {
  let name = "Q";
  while (schema.relations.some((relation) => relation.name === name)) name += "Q";
  return `${atom(name, head)} :- ${body}.`;
}

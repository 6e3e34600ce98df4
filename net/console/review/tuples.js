// Reads the tuples of a relation that have given values.

import { ask } from "../shared/api.js";
import { answerRule, atom } from "../shared/schema.js";
import { plain } from "../shared/values.js";

export const MOST_READ = 5000;

/**
 * @typedef {import("../shared/schema.js").Relation} Relation
 * @typedef {{spelled: string[], probability: number, interval?: number[], method?: string}} Tuple
 */

/** @type {(relation: Relation, values: string[]) => string} */
export const nameOf = ({ name }, values) =>
  atom(name, values.map((value) => value.startsWith('"') ? value : plain(value)));

/**
 * A query for the tuples that fit one of the patterns. A pattern has a value for some columns.
 * @type {(relation: Relation, patterns: Record<number, string>[], prefix?: string) => object}
 */
export function requestFor({ name, columns }, patterns, prefix = "") {
  const variables = columns.map((_, i) => `x${i}`);
  const params = /** @type {Record<string, string>} */ ({});
  const rules = patterns.map((pattern, rule) => {
    const tests = Object.entries(pattern).map(([column, value]) => {
      params[`v${rule}_${column}`] = plain(value);
      return `x${column} = $v${rule}_${column}`;
    });
    return answerRule(variables, [prefix + atom(name, variables), ...tests].join(", "));
  });
  return { query: rules.join("\n"), untyped_params: params, limit: MOST_READ, approximate: true };
}

/** @type {(relation: Relation, patterns: Record<number, string>[], prefix?: string) => Promise<Tuple[]>} */
export const readTuples = async (relation, patterns, prefix = "") =>
  patterns.length === 0 ? [] : (await ask("v1/query", requestFor(relation, patterns, prefix))).answers;

/** @type {(relation: Relation, values: string[]) => Promise<Tuple & {version: number}>} */
export async function readTuple(relation, values) {
  const { answers, version } = await ask("v1/query", requestFor(relation, [values]));
  return { spelled: values, probability: 0, ...answers[0], version };
}

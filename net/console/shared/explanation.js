import { ask } from "./api.js";

/**
 * @typedef {{name: string, weight: number, in_lineage: boolean, probability: number | null,
 *   if_present: number | null, if_absent: number | null, influence: number | null}} Tuple
 * @typedef {{name: string, rule: string, weight: number, tuples: number[]}} View
 * @typedef {{tuple: string, nodes: {low: number, high: number, probability: number}[]}} Level
 * @typedef {{probability: number, probability_without_views: number | null, interval?: number[],
 *   mean_column?: number, tuples: Tuple[], views: View[], tuple_count: number, view_count: number,
 *   diagrams: Level[][]}} Explanation
 */

/**
 * Explains the answer of a request that has these values, as JSON spells them. Nothing if there is no such answer.
 * @type {(request: object, values: string[], signal?: AbortSignal) => Promise<Explanation | undefined>}
 */
export async function explanationOf(request, values, signal = undefined) {
  const body = `{"answer": [${values.join(",")}], ${JSON.stringify(request).slice(1)}`;
  return (await ask("v1/explain", body, signal)).answers[0];
}

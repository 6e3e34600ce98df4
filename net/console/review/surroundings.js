// What lies around a tuple, and how a verdict on it moves that.

import { explanationOf, hasInfluences } from "../shared/explanation.js";
import { MOST_READ, nameOf, readTuple, readTuples, requestFor } from "./tuples.js";

const MOST_RECORDS = 12;
const ROUNDS = 3;
const MOST_EXPLAINED = 500;
const EXPLANATION_MS = 1000;
export const LEAST_MOVE = 0.001;

/**
 * @typedef {import("./tuples.js").Tuple} Tuple
 * @typedef {import("./records.js").Records} Records
 * @typedef {import("../shared/explanation.js").Explanation} Explanation
 * @typedef {{column: number, value: string, id: string}} Member A record.
 * @typedef {{tuple: Tuple & {version: number}, members: Member[], tuples: Tuple[], explanation?: Explanation}} View
 *   The members are the records nearest to the tuple, and the tuples are all that have one of them.
 * @typedef {{name: string, before: number, after: number, values?: string[]}} Move
 * @typedef {{moves: Move[], isExact: boolean, isWhole: boolean}} Effect
 */

/** @type {(records: Records, values: string[]) => Member[]} */
export const membersOf = (records, values) =>
  values.map((value, column) => ({ column, value, id: records.idOf(column, value) }));

/** @type {(records: Records, members: Member[]) => Promise<Tuple[]>} The likeliest first, down to the impossible. */
export async function tuplesOf(records, members) {
  const { relation } = records;
  const patterns = members.flatMap(({ column, value }) => [...relation.columns.keys()]
    .filter((other) => records.domainOf(other) === records.domainOf(column)).map((other) => ({ [other]: value })));
  const [held, candidates] = await Promise.all(["", "possible "].map((own) => readTuples(relation, patterns, own)));
  const seen = new Set(held.map(({ spelled }) => spelled.join()));
  const isCut = held.length === MOST_READ;
  const ruledOut = candidates.filter(({ spelled }) => !isCut && !seen.has(spelled.join()));
  return [...held, ...ruledOut.map(({ spelled }) => ({ spelled, probability: 0 }))]
    .filter(({ spelled }) => !spelled.includes("null"));
}

/** @type {(records: Records, values: string[]) => Promise<{members: Member[], tuples: Tuple[]}>} */
async function neighbourhood(records, values) {
  const members = /** @type {Member[]} */ ([]);
  /** @type {(own: string[], most: number) => void} */
  const add = (own, most) => membersOf(records, own).forEach((member) => {
    if (members.length < most && !members.some(({ id }) => id === member.id)) members.push(member);
  });
  add(values, Infinity);
  for (let round = 1; ; ++round) {
    const tuples = await tuplesOf(records, members);
    const known = members.length;
    if (round < ROUNDS) tuples.forEach(({ spelled }) => add(spelled, MOST_RECORDS));
    if (members.length === known) return { members, tuples };
  }
}

/** @type {(records: Records, values: string[]) => Promise<View>} */
export async function look(records, values) {
  const tuple = await readTuple(records.relation, values);
  const request = { ...requestFor(records.relation, [values]), top: MOST_EXPLAINED, timeout_ms: EXPLANATION_MS };
  // Without an explanation, the moves are found by comparing the neighbourhood.
  const [near, explanation] = await Promise.all([neighbourhood(records, values),
    tuple.interval ? undefined : explanationOf(request, values).catch(() => undefined)]);
  return { tuple, ...near, explanation: explanation && hasInfluences(explanation) ? explanation : undefined };
}

/** @type {(explanation: Explanation, holds: boolean) => Move[]} By Bayes's rule, for all that depends on the tuple. */
const movesByExplanation = ({ tuples }, holds) =>
  tuples.flatMap(({ name, probability, if_present: ifPresent, if_absent: ifAbsent }) => {
    if (probability === null || ifPresent === null || ifAbsent === null) return [];
    const present = probability * (holds ? ifPresent : 1 - ifPresent);
    const absent = (1 - probability) * (holds ? ifAbsent : 1 - ifAbsent);
    return [{ name, before: probability, after: Math.min(1, Math.max(0, present / (present + absent))) }];
  });

/** @type {(records: Records, open: Tuple[], decided: Tuple[]) => Move[]} A move within the intervals may be noise. */
function movesByComparison({ relation }, open, decided) {
  const later = new Map(decided.map((tuple) => [tuple.spelled.join(), tuple]));
  /** @param {Tuple} tuple */
  const endsOf = ({ probability, interval }) => interval || [probability, probability];
  return open.flatMap((before) => {
    const after = later.get(before.spelled.join());
    if (!after || (endsOf(before)[0] <= endsOf(after)[1] && endsOf(after)[0] <= endsOf(before)[1])) return [];
    return [{ name: nameOf(relation, before.spelled), before: before.probability, after: after.probability }];
  });
}

/**
 * What a verdict does to the other tuples, the largest move first.
 * @param {Records} records
 * @param {View} open From when the tuple did not have the verdict.
 * @param {boolean} holds
 * @param {() => Promise<Tuple[]>} decided The tuples around it with the verdict.
 * @returns {Promise<Effect>}
 */
export async function effectOf(records, { tuple, tuples, explanation }, holds, decided) {
  const later = explanation ? [] : await decided();
  const named = new Map(tuples.map(({ spelled }) => [nameOf(records.relation, spelled), spelled]));
  /** @param {Move} move */
  const sizeOf = ({ before, after }) => Math.abs(after - before);
  const moves = (explanation ? movesByExplanation(explanation, holds) : movesByComparison(records, tuples, later))
    .filter((move) => sizeOf(move) >= LEAST_MOVE && move.name !== nameOf(records.relation, tuple.spelled))
    .map((move) => ({ ...move, values: named.get(move.name) }))
    .sort((a, b) => sizeOf(b) - sizeOf(a));
  return {
    moves,
    isExact: !!explanation || ![...tuples, ...later].some(({ interval }) => interval),
    isWhole: !!explanation && explanation.tuple_count <= MOST_EXPLAINED,
  };
}

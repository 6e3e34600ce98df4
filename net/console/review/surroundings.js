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
 * @typedef {{probability: number, interval?: number[]}} Estimate
 * @typedef {{name: string, before: Estimate, after: Estimate, values?: string[]}} Move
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
    // The records take turns to bring in their likeliest partners, so that neither side crowds the other out.
    const partners = round === ROUNDS ? [] : members.map(({ id }) =>
      tuples.filter(({ spelled }) => membersOf(records, spelled).some((member) => member.id === id)));
    for (let turn = 0; turn < MOST_RECORDS; ++turn) {
      for (const own of partners) add(turn < own.length ? own[turn].spelled : [], MOST_RECORDS);
    }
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
    const after = Math.min(1, Math.max(0, present / (present + absent)));
    return [{ name, before: { probability }, after: { probability: after } }];
  });

/** @type {(records: Records, open: Tuple[], decided: Tuple[]) => Move[]} A move within both intervals may be noise. */
function movesByComparison({ relation }, open, decided) {
  const later = new Map(decided.map((tuple) => [tuple.spelled.join(), tuple]));
    /** @type {(one: Estimate, other: Estimate) => boolean} */
  const allows = ({ interval }, { probability }) =>
    !!interval && interval[0] <= probability && probability <= interval[1];
  return open.flatMap((before) => {
    const after = later.get(before.spelled.join());
    if (!after || (allows(before, after) && allows(after, before))) return [];
    return [{ name: nameOf(relation, before.spelled), before, after }];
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
  const sizeOf = ({ before, after }) => Math.abs(after.probability - before.probability);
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

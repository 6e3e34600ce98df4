// What lies around a tuple.

import { explanationOf } from "../shared/explanation.js";
import { MOST_READ, readTuple, readTuples, requestFor } from "./tuples.js";

const MOST_RECORDS = 12;
const ROUNDS = 3;
const MOST_DRAWN = 10;
/** For what a reviewer can do without. */
export const PATIENCE_MS = 1000;

/**
 * @typedef {import("./tuples.js").Tuple} Tuple
 * @typedef {import("../shared/schema.js").Relation} Relation
 * @typedef {import("./records.js").Records} Records
 * @typedef {import("../shared/explanation.js").Explanation} Explanation
 * @typedef {{column: number, value: string, id: string}} Member A record.
 * @typedef {{tuple: Tuple & {version: number}, members: Member[], tuples: Tuple[], explanation?: Explanation}} View
 *   The members are the records nearest to the tuple, and the tuples are all that have one of them.
 *   The explanation is for a tuple that is no pair.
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

/**
 * The tuples that are tied to one. Nothing if they are sampled, or slow to find.
 * @type {(relation: Relation, tuple: Tuple, top: number) => Promise<Explanation | undefined>}
 */
export async function tiesOf(relation, { spelled, interval }, top) {
  if (interval) return undefined;
  const request = { ...requestFor(relation, [spelled]), top, timeout_ms: PATIENCE_MS };
  return explanationOf(request, spelled).catch(() => undefined);
}

/** @type {(records: Records, values: string[]) => Promise<View>} */
export async function look(records, values) {
  const tuple = await readTuple(records.relation, values);
  const [near, explanation] = await Promise.all([neighbourhood(records, values),
    values.length === 2 ? undefined : tiesOf(records.relation, tuple, MOST_DRAWN)]);
  return { tuple, ...near, explanation };
}

// What a change does to other tuples. They are read before it and after it, because a row of verdicts may feed any
// rule of the model.

import { ask } from "../shared/api.js";
import { answerRule, schema } from "../shared/schema.js";
import { PATIENCE_MS, tiesOf, tuplesOf } from "./surroundings.js";
import { MOST_READ, nameOf, readTuple, requestFor } from "./tuples.js";

export const LEAST_MOVE = 0.001;
const MOST_TIED = 200;

/**
 * @typedef {import("../shared/schema.js").Relation} Relation
 * @typedef {import("./records.js").Records} Records
 * @typedef {import("./surroundings.js").View} View
 * @typedef {{probability: number, interval?: number[]}} Estimate
 * @typedef {{name: string, before: Estimate, after: Estimate, values?: string[]}} Move Only a tuple of the reviewed
 *   relation has its values.
 * @typedef {{moves: Move[], isWhole: boolean, isExact: boolean, hasCompany: boolean}} Effect
 * @typedef {{tuples: Map<string, Estimate & {values?: string[]}>, isWhole: boolean}} Reading Some tuples by name.
 *   If it is whole, it has all of a relation's that are possible.
 */

/** @type {(relation: Relation, tuples: import("./tuples.js").Tuple[], reviewed: Relation) => Reading["tuples"]} */
const byName = (relation, tuples, reviewed) => new Map(tuples.map((tuple) =>
  [nameOf(relation, tuple.spelled), { ...tuple, values: relation.name === reviewed.name ? tuple.spelled : undefined }],
));

/** @type {(relation: Relation, reviewed: Relation) => Promise<Reading>} */
async function readWhole(relation, reviewed) {
  const { answers } = await ask("v1/query", { ...requestFor(relation, [{}]), timeout_ms: PATIENCE_MS });
  return { tuples: byName(relation, answers, reviewed), isWhole: answers.length < MOST_READ };
}

/** @type {(names: string[]) => Promise<Reading>} The server names a tuple as a rule would. */
async function readNamed(names) {
  const query = names.map((name, i) => answerRule([String(i)], name)).join("\n");
  const { answers } = await ask("v1/query", { query, approximate: true, timeout_ms: PATIENCE_MS });
  const tuples = /** @type {Reading["tuples"]} */ (new Map(names.map((name) => [name, { probability: 0 }])));
  for (const { values: [i], probability, interval } of answers) tuples.set(names[i], { probability, interval });
  return { tuples, isWhole: false };
}

/**
 * A small relation is read whole. Of the large ones, it takes the tuples that are near the one in question or tied
 * to it.
 * @type {(records: Records, view: View) => Promise<(() => Promise<Reading>)[]>}
 */
async function readersFor(records, { tuple, members }) {
  const reviewed = records.relation;
  const uncertain = schema.relations.filter((relation) => relation.uncertain && relation.kind !== "view");
  const large = uncertain.filter(({ rows }) => rows >= MOST_READ).map(({ name }) => name);
  const readers = uncertain.filter(({ name }) => !large.includes(name)).map((own) => () => readWhole(own, reviewed));
  if (large.length === 0) return readers;
  const ties = await tiesOf(reviewed, tuple, MOST_TIED);
  const names = (ties ? ties.tuples : []).map(({ name }) => name).filter((name) => large.includes(name.split("(")[0]));
  return [...readers, ...names.length > 0 ? [() => readNamed(names)] : [],
    async () => ({ tuples: byName(reviewed, await tuplesOf(records, members), reviewed), isWhole: false })];
}

/** @type {(one: Estimate, other: Estimate) => boolean} */
const allows = ({ interval }, { probability }) =>
  !!interval && interval[0] <= probability && probability <= interval[1];

/** @param {Move} move */
const sizeOf = ({ before, after }) => Math.abs(after.probability - before.probability);

/** @type {(earlier: Reading, later: Reading) => Move[]} A move within both intervals may be noise. */
const compare = (earlier, later) => [...new Map([...earlier.tuples, ...later.tuples])].flatMap(([name, { values }]) => {
  const [before, after] = [earlier, later].map(({ tuples, isWhole }) =>
    tuples.get(name) || (isWhole ? { probability: 0 } : undefined));
  return !before || !after || (allows(before, after) && allows(after, before)) ? [] : [{ name, before, after, values }];
});

/**
 * Makes a change that concerns the tuple of a view. A reading that fails costs only its part of the effect.
 * @template {{version: number}} Report
 * @param {Records} records
 * @param {View} view
 * @param {() => Promise<Report>} commit
 * @returns {Promise<{report: Report, effect: Effect}>} The largest move comes first.
 */
export async function observeChange(records, view, commit) {
  const { relation } = records;
  const readers = await readersFor(records, view);
  const readAll = () => Promise.all(readers.map((read) => read().catch(() => ({ tuples: new Map(), isWhole: false }))));
  const earlier = await readAll();
  const report = await commit();
  const later = await readAll();
  const { version } = await readTuple(relation, view.tuple.spelled).catch(() => report);
  const moves = new Map(earlier.flatMap((reading, i) => compare(reading, later[i])).map((move) => [move.name, move]));
  moves.delete(nameOf(relation, view.tuple.spelled));
  const listed = [...moves.values()].filter((move) => sizeOf(move) >= LEAST_MOVE).sort((a, b) => sizeOf(b) - sizeOf(a));
  const effect = {
    moves: listed,
    isWhole: [...earlier, ...later].every(({ isWhole }) => isWhole),
    isExact: !view.tuple.interval && listed.every(({ before, after }) => !before.interval && !after.interval),
    hasCompany: version > view.tuple.version + 1,
  };
  return { report, effect };
}

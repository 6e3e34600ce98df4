// The records that the values of a tuple stand for. A model does not declare foreign keys, so the table for each
// column is a guess, which the page shows and the reviewer can change.

import { schema } from "../shared/schema.js";
import { keep, recall } from "../shared/storage.js";
import { plain } from "../shared/values.js";
import { readTuples } from "./tuples.js";

const MOST_TRIED = 6;
const NONE = "none";

/**
 * @typedef {import("../shared/schema.js").Relation} Relation
 * @typedef {{table: Relation, key: number, name: string}} Key A column that identifies the rows of a table.
 */

/** @type {(type: string) => Key[]} */
export const keysOfType = (type) => schema.relations
  .filter((table) => !table.uncertain && table.kind !== "view" && table.rows > 0 && table.columns.length > 1 &&
    !schema.verdicts.some((rule) => rule.table === table.name))
  .flatMap((table) => table.columns.flatMap((column, key) =>
    column.type === type && column.distinct >= 0.9 * table.rows
      ? [{ table, key, name: `${table.name}.${column.name}` }] : []));

/** @type {(column: string, key: Key) => number} How much the names and the shape suggest that it is the one. */
function affinity(column, { table, key }) {
  const [own, stem] = [table.columns[key].name, table.name.replace(/s$/, "")].map((name) => name.toLowerCase());
  return 8 * Number(column.toLowerCase().includes(stem) || own === column.toLowerCase()) +
    4 * Number(table.columns.some(({ type }, i) => type === "text" && i !== key)) +
    2 * Number(key === 0 || own.endsWith("id")) + Number(table.kind === "table");
}

/** @type {(column: {name: string, type: string}, values: string[]) => Promise<Key[]>} The best, if several tie. */
async function likeliestKeys({ name, type }, values) {
  const keys = keysOfType(type).sort((a, b) => affinity(name, b) - affinity(name, a)).slice(0, MOST_TRIED);
  const found = await Promise.all(keys.map(async ({ table, key }) => {
    const rows = await readTuples(table, values.map((value) => ({ [key]: value })));
    return new Set(rows.map(({ spelled }) => spelled[key])).size;
  }));
  const fullest = keys.filter((_, i) => found[i] === Math.max(...found) && found[i] > values.length / 2);
  return fullest.filter((key) => affinity(name, key) === affinity(name, fullest[0]));
}

/** @type {(one: Key, other: Key) => boolean} Two sources of like records share the name of some other column. */
const areAlike = (one, other) => one.table !== other.table && one.table.columns.some(({ name }, i) =>
  i !== one.key && other.table.columns.some((column) => column.name === name));

export class Records {
  /** @param {Relation} relation */
  constructor(relation) {
    this.relation = relation;
    /** For each column. */
    this.keys = /** @type {(Key | undefined)[]} */ ([]);
    this.rows = /** @type {Map<string, string[]>} */ (new Map());
  }

  /** @param {string[][]} sample Some tuples. */
  async guessTables(sample) {
    const { name, kind, columns } = this.relation;
    /** @param {number} column */
    const valuesOf = (column) => [...new Set(sample.flatMap((own) => kind === "clustering" ? own : own[column]))];
    const guesses = await Promise.all(columns.map((column, i) => likeliestKeys(column, valuesOf(i))));
    this.keys = columns.map(({ type }, i) => {
      const chosen = recall("localStorage", `records ${name} ${i}`);
      if (chosen === NONE) return undefined;
      const [best, second] = guesses[i];
      const isSecondSource = i === 1 && kind !== "clustering" && second && areAlike(best, second) &&
        guesses[0].length > 0 && guesses[0][0].name === best.name;
      return keysOfType(type).find((key) => key.name === chosen) || (isSecondSource ? second : best);
    });
  }

  /** @type {(column: number, name: string) => void} An empty name is for no table. */
  choose(column, name) {
    const { columns, kind } = this.relation;
    for (const own of kind === "clustering" ? [0, 1] : [column]) {
      this.keys[own] = keysOfType(columns[own].type).find((key) => key.name === name);
      keep("localStorage", `records ${this.relation.name} ${own}`, name || NONE);
    }
  }

  /** @param {number} column Columns with one domain hold the same kind of record. */
  domainOf(column) {
    const key = this.keys[column];
    return key ? key.name : this.relation.kind === "clustering" ? "" : String(column);
  }

  /** @type {(column: number, value: string) => string} */
  idOf(column, value) {
    return `${this.domainOf(column)} ${value}`;
  }

  /** @param {string[][]} tuples Reads their records afresh. */
  async load(tuples) {
    await Promise.all(this.keys.map(async (key, column) => {
      if (!key) return;
      const values = [...new Set(tuples.map((own) => own[column]))];
      const rows = await readTuples(key.table, values.map((value) => ({ [key.key]: value })));
      for (const value of values) this.rows.delete(this.idOf(column, value));
      for (const { spelled } of rows) this.rows.set(this.idOf(column, spelled[key.key]), spelled);
    }));
  }

  /** @type {(column: number, value: string) => {name: string, type: string, spelled: string}[]} All but the key. */
  fieldsOf(column, value) {
    const [key, row] = [this.keys[column], this.rows.get(this.idOf(column, value))];
    return !key || !row ? []
      : key.table.columns.map(({ name, type }, i) => ({ name, type, spelled: row[i] })).filter((_, i) => i !== key.key);
  }

  /** @type {(column: number, value: string) => string} The record's first text, if it has one. */
  titleOf(column, value) {
    const field = this.fieldsOf(column, value).find(({ spelled, type }) => type === "text" && spelled !== "null");
    return field ? plain(field.spelled) : "";
  }
}

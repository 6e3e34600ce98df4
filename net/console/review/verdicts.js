// A verdict is a row of a table that the model observes.

import { change } from "../shared/api.js";
import { relationNamed, schema } from "../shared/schema.js";
import { keep, recall } from "../shared/storage.js";

/**
 * @typedef {import("../shared/schema.js").VerdictRule} VerdictRule
 * @typedef {{values: string[], holds?: boolean, rows?: string}} Step What a reviewer did with a tuple. If that
 *   inserted a row, it has the row as JSON.
 */

/**
 * Other tables may hold training labels, so it prefers one that takes both answers, and then one that is named for
 * the job.
 * @type {(relation: string, holds: boolean) => VerdictRule | undefined}
 */
export function ruleFor(relation, holds) {
  const rules = schema.verdicts.filter((rule) => rule.relation === relation);
  /** @param {VerdictRule} rule */
  const fitness = ({ table }) => 2 * Number(rules.some((other) => other.table === table && other.holds !== holds)) +
    Number(/verdict|review/i.test(table));
  return rules.filter((rule) => rule.holds === holds).sort((a, b) => fitness(b) - fitness(a))[0];
}

/** @param {VerdictRule} rule The columns that it does not read, such as the reviewer's name. */
export const freeColumnsOf = ({ table, columns, values }) => relationNamed(table).columns.map(({ name }) => name)
  .filter((name) => !columns.includes(name) && !Object.keys(values).includes(name));

/** One reviewer's steps in one relation, the newest last. They can be undone for as long as the tab is open. */
export class Journal {
  /** @param {string} relation */
  constructor(relation) {
    // Another database may come to be served at this address.
    const hash = [...schema.model].reduce((sum, letter) => (31 * sum + letter.charCodeAt(0)) | 0, 0);
    this.key = `verdicts ${relation} ${hash}`;
    this.steps = /** @type {Step[]} */ (JSON.parse(recall("sessionStorage", this.key) || "[]"));
  }

  /** @param {Step[]} steps */
  set(steps) {
    this.steps = steps;
    keep("sessionStorage", this.key, JSON.stringify(steps.filter(({ rows }) => rows)));
  }

  /**
   * A row that was there already is someone else's, so an undo must leave it.
   * @type {(rule: VerdictRule, values: string[], free: Map<string, string>) => ReturnType<change>}
   */
  async record(rule, values, free) {
    const cells = [
      ...rule.columns.map((column, i) => [column, values[i]]),
      ...Object.entries(rule.values).map(([column, value]) => [column, JSON.stringify(value)]),
      ...freeColumnsOf(rule).map((column) => [column, JSON.stringify(free.get(column) || null)])];
    const row = cells.map(([column, spelled]) => `${JSON.stringify(column)}: ${spelled}`).join(", ");
    const rows = `{${JSON.stringify(rule.table)}: [{${row}}]}`;
    const report = await change(`{"insert": ${rows}}`);
    this.set([...this.steps, report.inserted > 0 ? { values, holds: rule.holds, rows } : { values }]);
    return report;
  }

    /** @param {Step} step */
  forget(step) {
    this.set(this.steps.filter((other) => other !== step));
  }

  /** @param {Step} step One that has a row. */
  async takeBack(step) {
    const report = await change(`{"delete": ${step.rows}}`);
    this.forget(step);
    return report;
  }
}

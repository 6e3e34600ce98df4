// A verdict is a row of a table that the model observes.

import { change } from "../shared/api.js";
import { relationNamed, schema } from "../shared/schema.js";
import { keep, recall } from "../shared/storage.js";

/**
 * @typedef {import("../shared/schema.js").VerdictRule} VerdictRule
 * @typedef {{values: string[], holds?: boolean, rows?: string}} Step What a reviewer did with a tuple. A skip has only
 *   its values, and a verdict has the rows that it inserted, as JSON.
 */

/** @type {(relation: string, holds: boolean) => VerdictRule | undefined} Other tables may hold training labels. */
export function ruleFor(relation, holds) {
  const rules = schema.verdicts.filter((rule) => rule.relation === relation && rule.holds === holds);
  return rules.find(({ table }) => /verdict|review/i.test(table)) || rules[0];
}

/** @param {VerdictRule} rule The columns that it does not read, such as the reviewer's name. */
export const freeColumnsOf = ({ table, columns, values }) => relationNamed(table).columns.map(({ name }) => name)
  .filter((name) => !columns.includes(name) && !Object.keys(values).includes(name));

/** One reviewer's steps in one relation, the newest last. They can be undone for as long as the tab is open. */
export class Journal {
  /** @param {string} relation */
  constructor(relation) {
    this.key = `verdicts ${relation}`;
    this.steps = /** @type {Step[]} */ (JSON.parse(recall("sessionStorage", this.key) || "[]"));
  }

  /** @param {Step[]} steps */
  set(steps) {
    this.steps = steps;
    keep("sessionStorage", this.key, JSON.stringify(steps.filter(({ rows }) => rows)));
  }

  /**
   * A row that was there already is someone else's, and so is no step.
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
    if (report.inserted > 0) this.set([...this.steps, { values, holds: rule.holds, rows }]);
    return report;
  }

  /** @param {Step} step */
  async takeBack(step) {
    const report = step.rows ? await change(`{"delete": ${step.rows}}`) : undefined;
    this.set(this.steps.filter((other) => other !== step));
    return report;
  }
}

import { ServerError } from "../shared/api.js";
import { byId, note } from "../shared/dom.js";
import { rounded, shortened } from "../shared/format.js";
import { relationNamed, schema } from "../shared/schema.js";
import { observeChange } from "./effect.js";
import * as panels from "./panels.js";
import { Queue, isSettled } from "./queue.js";
import { Records } from "./records.js";
import { look } from "./surroundings.js";
import { nameOf, readTuple } from "./tuples.js";
import { Journal, ruleFor } from "./verdicts.js";

/** The review of one relation: a tuple at a time, and what a reviewer can do with it. */
export class RelationReview {
  /**
   * @param {string} name
   * @param {(work: () => Promise<void>) => void} act Runs what a click asks for.
   */
  constructor(name, act) {
    this.relation = relationNamed(name);
    this.model = schema.model;
    this.queue = new Queue(this.relation);
    this.records = new Records(this.relation);
    this.journal = new Journal(name);
    /** The tuple in question. */
    this.view = /** @type {import("./surroundings.js").View | undefined} */ (undefined);
    /** The last version of the database that this page has seen or made. */
    this.version = /** @type {number | undefined} */ (undefined);
    this.act = act;
    this.choose = (/** @type {string[]} */ values) => act(() => this.open(values));
  }

  /** @param {string[]} values */
  async open(values) {
    const { records } = this;
    if (records.keys.length === 0) await records.guessTables([values, ...this.queue.waiting.slice(0, 20)]);
    const view = await look(records, values);
    const { tuple } = view;
    await records.load([values, ...view.tuples.slice(0, 100).map(({ spelled }) => spelled),
      ...panels.nearbyOf(records, view)]);
    if (this.version !== undefined && tuple.version !== this.version) this.queue.isShared = true;
    this.version = tuple.version;
    panels.showTuple(records, this.view = view, this.choose);
    byId("review-note").textContent =
      isSettled(tuple) ? `This is settled already, at ${rounded(tuple.probability)}. Skip it to go on.` : "";
  }

  async advance() {
    const { waiting, skipped } = this.queue;
    this.view = undefined;
    byId("review-note").textContent = "";
    if (waiting.length === 0) panels.showInstead(note("Choosing the tuples that are most worth a verdict…"));
    try {
      const values = await this.queue.take();
      if (values) return await this.open(values);
    } catch (error) {
      panels.showEnd("The next tuple could not be loaded", () => this.act(() => this.advance()));
      throw error;
    }
    panels.showEnd(skipped.size > 0 ? "Nothing is in doubt but what you skipped" : "Nothing is left in doubt", () => {
      skipped.clear();
      this.act(() => this.advance());
    });
  }

  /** Takes in the changes of others. The tuple stays, since a key that is on its way is meant for this one. */
  async catchUp() {
    if (!this.view) return;
    const { spelled, version } = this.view.tuple;
    if ((await readTuple(this.relation, spelled)).version !== version) await this.open(spelled);
  }

  /** @type {(holds: boolean | undefined, values: string[]) => string} */
  describe(holds, values) {
    return `${holds ? "Yes" : "No"} to ${shortened([nameOf(this.relation, values)], 80)[0]}`;
  }

  /** @type {(holds: boolean, free: Map<string, string>) => Promise<void>} */
  async decide(holds, free) {
    await this.catchUp();
    const { view, records } = this;
    const rule = ruleFor(this.relation.name, holds);
    if (!view || !rule) return;
    const values = view.tuple.spelled;
    let outcome;
    try {
      outcome = await observeChange(records, view, () => this.journal.record(rule, values, free));
    } catch (error) {
      if (!(error instanceof ServerError) || error.code !== "no_possible_world") throw error;
      return panels.showClash(error.message, rule.table);
    }
    const { version, inserted, warning } = outcome.report;
    if (!outcome.effect.hasCompany) this.version = version;
    const fate = inserted > 0 ? `saved as version ${version}` : "which someone had said already";
    panels.showEffect(records, `${this.describe(holds, values)}, ${fate}`, outcome.effect, this.choose);
    await this.advance();
    if (warning) byId("review-note").textContent = warning;
  }

  async skip() {
    if (!this.view) return;
    const values = this.view.tuple.spelled;
    this.queue.skipped.add(values.join());
    this.journal.set([...this.journal.steps, { values }]);
    await this.advance();
  }

  /** @param {import("./verdicts.js").Step} step */
  async undo(step) {
    const { records, queue, journal } = this;
    if (step.rows) {
      const view = await look(records, step.values);
      const { report, effect } = await observeChange(records, view, () => journal.takeBack(step));
      if (!effect.hasCompany) this.version = report.version;
      const fate = report.deleted > 0 ? "undone" : "which someone had deleted already";
      panels.showEffect(records, `${this.describe(step.holds, step.values)}, ${fate}`, effect, this.choose);
    } else {
      journal.forget(step);
    }
    if (this.view) queue.waiting.unshift(this.view.tuple.spelled);
    queue.skipped.delete(step.values.join());
    await this.open(step.values);
  }
}

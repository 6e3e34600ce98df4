// The Review page: one tuple at a time, and what a reviewer can do with it.

import { ServerError } from "../shared/api.js";
import { byId, html, note } from "../shared/dom.js";
import { messageOf, rounded, shortened } from "../shared/format.js";
import { relationNamed, schema } from "../shared/schema.js";
import * as panels from "./panels.js";
import { Queue, isSettled } from "./queue.js";
import { Records } from "./records.js";
import { effectOf, look, tuplesOf } from "./surroundings.js";
import { nameOf, readTuple } from "./tuples.js";
import { Journal, freeColumnsOf, ruleFor } from "./verdicts.js";

/** @typedef {import("./verdicts.js").Step} Step */

let isBusy = false;
/** The look for the changes of others, which the next step waits for. */
let watching = Promise.resolve();

/** The review of one relation. */
class Review {
  /** @param {string} name */
  constructor(name) {
    this.relation = relationNamed(name);
    this.model = schema.model;
    this.queue = new Queue(this.relation);
    this.records = new Records(this.relation);
    this.journal = new Journal(name);
    /** The tuple in question. */
    this.view = /** @type {import("./surroundings.js").View | undefined} */ (undefined);
    /** The last version of the database that this page has seen or made. */
    this.version = /** @type {number | undefined} */ (undefined);
    this.choose = (/** @type {string[]} */ values) => act(() => this.open(values));
  }

  /** @param {string[]} values */
  async open(values) {
    const { records } = this;
    if (records.keys.length === 0) await records.guessTables([values, ...this.queue.waiting]);
    const view = await look(records, values);
    await records.load([values, ...view.tuples.slice(0, 100).map(({ spelled }) => spelled),
      ...panels.nearbyOf(records, view)]);
    if (this.version !== undefined && view.tuple.version !== this.version) this.queue.isShared = true;
    this.version = view.tuple.version;
    panels.showTuple(records, this.view = view, this.choose);
    byId("review-note").textContent = "";
  }

  async advance() {
    this.view = undefined;
    if (this.queue.waiting.length === 0) panels.showInstead(note("Choosing the tuples that are most worth a verdict…"));
    try {
      const values = await this.queue.take();
      if (values) return await this.open(values);
    } catch (error) {
      panels.showEnd("The next tuple could not be loaded", () => act(() => this.advance()));
      throw error;
    }
    const { skipped } = this.queue;
    panels.showEnd(skipped.size > 0 ? "Nothing is in doubt but what you skipped" : "Nothing is left in doubt", () => {
      skipped.clear();
      act(() => this.advance());
    });
  }

  /** Takes in the changes of others. The tuple stays, since a key that is on its way is meant for this one. */
  async catchUp() {
    if (!this.view) return;
    const before = this.view.tuple;
    if ((await readTuple(this.relation, before.spelled)).version === before.version) return;
    await this.open(before.spelled);
    const now = this.view.tuple;
    if (isSettled(now) && !isSettled(before)) {
      byId("review-note").textContent =
        `Another verdict has just settled this, at ${rounded(now.probability)}. Skip it to go on.`;
    }
  }

  /** @param {string[]} values */
  nameOf(values) {
    return shortened([nameOf(this.relation, values)], 80)[0];
  }

  /** @param {boolean} holds */
  async decide(holds) {
    await this.catchUp();
    const { view, records } = this;
    const rule = ruleFor(this.relation.name, holds);
    if (!view || !rule) return;
    const free = new Map([...byId("free-columns").querySelectorAll("input")].map(({ name, value }) => [name, value]));
    let report;
    try {
      report = await this.journal.record(rule, view.tuple.spelled, free);
    } catch (error) {
      if (!(error instanceof ServerError) || error.code !== "no_possible_world") throw error;
      return panels.showClash(error.message, rule.table);
    }
    this.version = report.version;
    this.view = undefined;
    const title = `${holds ? "Yes" : "No"} to ${this.nameOf(view.tuple.spelled)}` +
      (report.inserted > 0 ? `, saved as version ${report.version}` : ", which someone had said already");
    try {
      const effect = await effectOf(records, view, holds, () => tuplesOf(records, view.members));
      panels.showEffect(records, title, effect, this.choose);
    } finally {
      await this.advance();
    }
    if (report.warning) byId("review-note").textContent = report.warning;
  }

  async skip() {
    if (!this.view) return;
    const values = this.view.tuple.spelled;
    this.queue.skipped.add(values.join());
    this.journal.set([...this.journal.steps, { values }]);
    await this.advance();
  }

  /** @param {Step} step */
  async undo(step) {
    const { records, queue } = this;
    const decided = step.rows ? (await look(records, step.values)).tuples : [];
    const report = await this.journal.takeBack(step);
    if (report) this.version = report.version;
    if (this.view) queue.waiting.unshift(this.view.tuple.spelled);
    queue.skipped.delete(step.values.join());
    await this.open(step.values);
    if (!report || !this.view) return;
    const effect = await effectOf(records, this.view, !!step.holds, async () => decided);
    const moves = effect.moves.map((move) => ({ ...move, before: move.after, after: move.before }));
    panels.showEffect(records, `Undid ${step.holds ? "yes" : "no"} to ${this.nameOf(step.values)}`,
      { ...effect, moves }, this.choose);
  }
}

let review = /** @type {Review | undefined} */ (undefined);

function showControls() {
  byId("page-review").setAttribute("aria-busy", String(isBusy));
  byId("deciding").hidden = !review;
  if (!review) return;
  const own = review;
  const { relation, view, journal } = own;
  byId("yes").disabled = !view || !schema.writable || !ruleFor(relation.name, true);
  byId("no").disabled = !view || !schema.writable || !ruleFor(relation.name, false);
  byId("skip").disabled = !view;
  byId("undo").disabled = journal.steps.length === 0;
  if (!isBusy) panels.showJournal(own.records, journal.steps, own.choose, (step) => act(() => own.undo(step)));
}

/** @param {() => Promise<void>} work Keys are ignored meanwhile, so that no verdict falls on an unseen tuple. */
async function act(work) {
  if (isBusy) return;
  isBusy = true;
  byId("review-problem").replaceChildren();
  showControls();
  await watching.then(work)
    .catch((error) => byId("review-problem").replaceChildren(html("pre", {}, messageOf(error))))
    .finally(() => { isBusy = false; });
  showControls();
}

/** A fault here is left for the reviewer's next step to report. */
export function watchForChanges() {
  const own = review;
  if (own && !isBusy) watching = watching.then(() => isBusy ? undefined : own.catchUp()).catch(() => {});
}

/** @param {string} name */
async function start(name) {
  review = new Review(name);
  const rules = [true, false].flatMap((holds) => ruleFor(name, holds) || []);
  byId("free-columns").replaceChildren(...[...new Set(rules.flatMap(freeColumnsOf))].map((column) =>
    html("label", {}, `${column} `, html("input", { name: column, size: "14" }))));
  byId("moved").replaceChildren();
  await review.advance();
}

export async function showReview() {
  const names = [...new Set(schema.verdicts.map(({ relation }) => relation))];
  byId("read-only").hidden = schema.writable || names.length === 0;
  byId("reviewed-label").hidden = names.length < 2;
  if (review && review.model === schema.model) {
    const own = review;
    return act(() => own.view ? own.catchUp() : own.advance());
  }
  byId("reviewed").replaceChildren(...names.map((name) => html("option", {}, name)));
  if (names.length > 0) return act(() => start(names[0]));
  review = undefined;
  showControls();
  panels.showHowToAddVerdicts();
}

/** @type {Record<string, (own: Review) => Promise<void>>} By the id of the button, whose first letter is its key. */
const ACTIONS = {
  yes: (own) => own.decide(true),
  no: (own) => own.decide(false),
  skip: (own) => own.skip(),
  undo: (own) => own.undo(own.journal.steps[own.journal.steps.length - 1]),
};

for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = () => act(async () => review && action(review));
byId("reviewed").onchange = () => act(() => start(byId("reviewed").value));
document.addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement;
  if (byId("page-review").hidden || isTyping || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const id = Object.keys(ACTIONS).find((own) => own[0] === event.key.toLowerCase());
  if (id && !byId("notice").textContent) byId(id).click();
});

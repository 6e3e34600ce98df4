import { ask } from "../shared/api.js";
import { readTuple } from "./tuples.js";

const BATCH = 20;
/** As near to 0 or 1 as the server lets a tuple be and still asks about it. */
const SETTLED = 1e-3;

/** @param {{probability: number}} tuple */
export const isSettled = ({ probability }) => Math.min(probability, 1 - probability) < SETTLED;

/** The tuples that are most worth a verdict. The server chooses a batch, in which each allows for those before it. */
export class Queue {
  /** @param {import("../shared/schema.js").Relation} relation */
  constructor(relation) {
    this.relation = relation;
    this.waiting = /** @type {string[][]} */ ([]);
    this.skipped = /** @type {Set<string>} */ (new Set());
    /** Every reviewer is sent the same batch, so with company each takes from it at random. */
    this.isShared = false;
  }

    /** No verdict can name a missing value, so it asks for more if the batch has only such tuples. */
  async fill() {
    for (let limit = BATCH + this.skipped.size; this.waiting.length === 0; limit *= 4) {
      /** @type {{answers: {spelled: string[]}[]}} */
      const { answers } = await ask("v1/review", { relation: this.relation.name, limit });
      this.waiting = answers.map(({ spelled }) => spelled.slice(0, -1))
        .filter((values) => !this.skipped.has(values.join()) && !values.includes("null"));
      if (answers.length < limit) return;
    }
  }

/** Nothing if no tuple is in doubt but those that were skipped. */
  async take() {
    for (let isFresh = false; ;) {
      this.waiting = this.waiting.filter((values) => !this.skipped.has(values.join()));
      if (this.waiting.length > 0) {
        const [values] = this.waiting.splice(this.isShared ? Math.random() * this.waiting.length : 0, 1);
        if (!isSettled(await readTuple(this.relation, values))) return values;
      } else if (isFresh) {
        return undefined;
      } else {
        await this.fill();
        isFresh = true;
      }
    }
  }
}

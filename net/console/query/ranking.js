import { listIn } from "../shared/values.js";

export const PAGE_ROWS = 200;

/**
 * @typedef {{line: string, probability: number, interval?: number[], method?: string,
 *   value_intervals?: (number[] | null)[], element?: HTMLElement}} Answer
 */

/** @param {Answer} answer */
export const isApproximate = (answer) => answer.method !== undefined;

/** All the answers of a query, and one page of those that pass a filter. It sorts no more than it must. */
export class Ranking {
  constructor() {
    this.all = /** @type {Answer[]} */ ([]);
    this.isOrdered = false;
    this.filter = { text: "", onlyApproximate: false };
    this.page = 0;
    // Of the first `seen` answers: how many pass, and the best of those up to the end of the page.
    this.seen = 0;
    this.passing = 0;
    this.best = /** @type {Answer[]} */ ([]);
  }

  /** @type {(page: number, filter: {text: string, onlyApproximate: boolean}) => void} */
  turnTo(page, filter) {
    Object.assign(this, { page, filter, seen: 0, passing: 0, best: [] });
  }

  /** @param {Answer} answer */
  passes(answer) {
    const { text, onlyApproximate } = this.filter;
    return (!onlyApproximate || isApproximate(answer)) && (!text || listIn(answer.line).toLowerCase().includes(text));
  }

  /** @param {Answer[]} answers Sorts them in place. */
  inOrder(answers) {
    return this.isOrdered ? answers : answers.sort((a, b) => b.probability - a.probability);
  }

  /** Those that pass. */
  whole() {
    return this.inOrder(this.all.filter((answer) => this.passes(answer)));
  }

  /** Takes in the answers that have come since it was last called. */
  currentPage() {
    const wanted = (this.page + 1) * PAGE_ROWS;
    let floor = -1;
    const trim = () => {
      this.best = this.inOrder(this.best).slice(0, wanted);
      if (this.best.length === wanted) floor = this.isOrdered ? Infinity : this.best[wanted - 1].probability;
    };
    for (; this.seen < this.all.length; ++this.seen) {
      const answer = this.all[this.seen];
      if (!this.passes(answer)) continue;
      ++this.passing;
      if (answer.probability > floor && this.best.push(answer) === 2 * wanted) trim();
    }
    trim();
    return this.best.slice(wanted - PAGE_ROWS);
  }
}

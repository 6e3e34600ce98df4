import { plain, spelledValues, stream } from "./api.js";
import { showChart } from "./chart.js";
import { byId, html, probabilityGauge, row, table, valueText } from "./dom.js";
import { downloadCsv } from "./download.js";
import { counted, rangeText } from "./format.js";

export const MOST_SHOWN = 200;
const MOST_HELD = 2000000;

/**
 * @typedef {{line: string, probability: number, interval?: number[], method?: string,
 *   value_intervals?: (number[] | null)[], element?: HTMLElement}} Answer
 * @typedef {{query: string, limit?: number, min_probability?: number}} Request
 */

/** @type {(spelled: string) => Node} */
export const cellOf = (spelled) =>
  spelled.startsWith('"') ? valueText(plain(spelled)) : html("span", { class: "number" }, spelled);

/** The answers of one query. It holds them all, and shows the likeliest. */
export class Answers {
  /**
   * @param {() => Request} ask
   * @param {(values: string[]) => void} choose
   */
  constructor(ask, choose) {
    this.ask = ask;
    this.choose = choose;
    this.request = /** @type {Request} */ ({ query: "" });
    this.columns = /** @type {string[]} */ ([]);
    this.isOrdered = false;
    this.isCertain = false;
    this.all = /** @type {Answer[]} */ ([]);
    this.likeliest = /** @type {Answer[]} */ ([]);
    this.ranked = 0;
    this.summary = /** @type {import("./query.js").Summary | undefined} */ (undefined);
  }

  get count() {
    return this.all.length;
  }

  /** @param {AbortSignal} signal */
  async receive(signal) {
    await stream("v1/query", JSON.stringify(this.request = this.ask()), signal, (item, line) => {
      if (item.columns) [this.columns, this.isOrdered, this.isCertain] = [item.columns, !!item.ordered, !!item.certain];
      if (item.count !== undefined) this.summary = item;
      if (!item.values) return;
      if (this.count === MOST_HELD) throw new Error("The console holds two million answers; use mvdb query.");
      const { probability, interval, method, value_intervals } = item;
      this.all.push({ line, probability, interval, method, value_intervals });
    });
  }

  show() {
    this.rank();
    const total = counted(this.count, "answer");
    const isCut = this.count > MOST_SHOWN;
    if (!this.summary) {
      const shown = isCut ? `${MOST_SHOWN} of them are shown, and ` : "";
      return this.isOrdered ? `${total} so far` : `${total} so far (${shown}likelier ones may be missing)`;
    }
    if (this.count > 0 && !this.isCertain) showChart(this, this.likeliest[0]);
    const limited = this.count === this.request.limit ? ", which is the limit" : "";
    const which = this.isOrdered ? "first" : "likeliest";
    return `${total}${limited}${isCut ? ` (the ${which} ${MOST_SHOWN} are shown)` : ""}`;
  }

  /** @param {Answer[]} answers */
  inOrder(answers) {
    return this.isOrdered ? answers : [...answers].sort((a, b) => b.probability - a.probability);
  }

  rank() {
    if (this.ranked === this.count) return;
    this.likeliest = this.inOrder(this.likeliest.concat(this.all.slice(this.ranked))).slice(0, MOST_SHOWN);
    this.ranked = this.count;
    const focused = document.activeElement;
    const rows = this.likeliest.map((answer) => answer.element = answer.element || this.makeRow(answer));
    byId("answers").replaceChildren(table(this.isCertain ? this.columns : [...this.columns, "probability"], rows));
    byId("answers").children[0].className = "ranked";
    if (focused instanceof HTMLTableRowElement) focused.focus();
  }

  /** @param {Answer} answer */
  makeRow(answer) {
    const values = spelledValues(answer.line);
    const cells = values.map((value, i) => {
      const interval = (answer.value_intervals || [])[i];
      return html("span", {}, cellOf(value), interval ? html("small", {}, `${rangeText(interval)}, 95%`) : "");
    });
    const element = row(this.isCertain ? cells : [...cells, probabilityGauge(answer)]);
    if (this.isCertain) return element;
    element.tabIndex = 0;
    element.onclick = () => {
      for (const other of byId("answers").querySelectorAll("tr")) {
        other.setAttribute("aria-current", String(other === element));
      }
      if (this.summary) showChart(this, answer);
      this.choose(values);
    };
    element.onkeydown = (event) => {
      const next = event.key === "ArrowDown" ? element.nextSibling : element.previousSibling;
      if (event.key === "Enter" && !event.ctrlKey && !event.metaKey) element.click();
      if (!["ArrowDown", "ArrowUp"].includes(event.key) || !(next instanceof HTMLElement)) return;
      next.focus();
      event.preventDefault();
    };
    return element;
  }

  download() {
    const file = this.summary ? "answers.csv" : "answers-partial.csv";
    downloadCsv(file, this.columns, this.inOrder(this.all), this.isCertain);
  }
}

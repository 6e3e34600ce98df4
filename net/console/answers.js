import { plain, spelledValues } from "./api.js";
import { gauge, html, rounded, row, table } from "./dom.js";

const MOST_SHOWN = 200;
const MOST_HELD = 2000000;

/** @typedef {{line: string, probability: number, interval?: number[], element?: HTMLElement}} Answer */

/**
 * Text that a spreadsheet would run as a formula gets an apostrophe.
 * @param {string} spelled
 */
function csvCell(spelled) {
  if (!spelled.startsWith('"')) return spelled === "null" ? "" : spelled;
  return `"${plain(spelled).replace(/^(?=[=+\-@\t\r])/, "'").replace(/"/g, '""')}"`;
}

/** The answers of one query. It holds them all, and shows the likeliest. */
export class Answers {
  /**
   * @param {HTMLElement} container
   * @param {(values: string[]) => void} choose
   */
  constructor(container, choose) {
    this.container = container;
    this.choose = choose;
    this.columns = /** @type {string[]} */ ([]);
    this.all = /** @type {Answer[]} */ ([]);
    this.likeliest = /** @type {Answer[]} */ ([]);
    this.ranked = 0;
  }

  get count() {
    return this.all.length;
  }

  /** @type {(line: string, parsed: {probability: number, interval?: number[]}) => void} */
  add(line, { probability, interval }) {
    if (this.count === MOST_HELD) throw new Error("The console holds two million answers; use mvdb query.");
    this.all.push({ line, probability, interval });
  }

  /** Brings the table up to date, and returns its number of rows. */
  show() {
    if (this.ranked === this.count) return this.likeliest.length;
    this.likeliest = this.likeliest.concat(this.all.slice(this.ranked))
      .sort((a, b) => b.probability - a.probability).slice(0, MOST_SHOWN);
    this.ranked = this.count;
    const focused = document.activeElement;
    const rows = this.likeliest.map((answer) => answer.element = answer.element || this.makeRow(answer));
    this.container.replaceChildren(table([...this.columns, "probability"], rows));
    if (focused instanceof HTMLTableRowElement) focused.focus();
    return rows.length;
  }

  /** @param {Answer} answer */
  makeRow({ line, probability, interval }) {
    const values = spelledValues(line);
    const range = interval ? ` (${interval.map(rounded).join(" to ")})` : "";
    const element = row([...values.map(plain), gauge(probability, rounded(probability) + range)]);
    element.tabIndex = 0;
    element.title = String(probability);
    element.onclick = () => {
      for (const other of this.container.querySelectorAll("tr")) {
        other.setAttribute("aria-current", String(other === element));
      }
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
    const ranges = this.all.some(({ interval }) => interval) ? ["interval_low", "interval_high"] : [];
    const heading = [...this.columns, "probability", ...ranges].map((name) => JSON.stringify(name));
    const rows = [...this.all].sort((a, b) => b.probability - a.probability).map((answer) => [
      ...spelledValues(answer.line), answer.probability, ...answer.interval || ranges.map(() => null)]);
    const lines = [heading, ...rows].map((cells) => `${cells.map(String).map(csvCell).join(",")}\r\n`);
    // The byte-order mark makes Excel read it as UTF-8.
    const href = URL.createObjectURL(new Blob(["\ufeff", lines.join("")], { type: "text/csv" }));
    html("a", { href, download: "answers.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }
}

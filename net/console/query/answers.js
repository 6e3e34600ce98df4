import { cuts, request } from "../editor/draft.js";
import { stream } from "../shared/api.js";
import { byId, cellOf, html, probabilityGauge, row, table } from "../shared/dom.js";
import { counted, rangeText, whole } from "../shared/format.js";
import { isNumeric, valuesIn } from "../shared/values.js";
import { showChart } from "./chart.js";
import { downloadCsv } from "./download.js";
import { explain, explainCertainty } from "./explain.js";
import { PAGE_ROWS, Ranking, isApproximate } from "./ranking.js";

const MOST_HELD = 2000000;

/**
 * @typedef {import("./ranking.js").Answer} Answer
 * @typedef {{query: string, limit?: number, min_probability?: number}} Request
 * @typedef {{columns: string[], types: string[], ordered?: boolean, certain?: boolean}} Heading
 * @typedef {{exact: boolean, elapsed_ms: number, warning?: string, log_probability?: number}} Summary
 */

/** The answers of one query, as a table with a filter and pages. */
export class Answers {
  constructor() {
    this.request = /** @type {Request} */ ({ query: "" });
    this.heading = /** @type {Heading} */ ({ columns: [], types: [] });
    this.ranking = new Ranking();
    this.approximate = 0;
    this.shown = /** @type {Answer[]} */ ([]);
    /** Set once all have come. */
    this.summary = /** @type {Summary | undefined} */ (undefined);
  }

  get count() {
    return this.ranking.all.length;
  }

  /** @param {AbortSignal} signal */
  async receive(signal) {
    this.request = request();
    await stream("v1/query", { ...this.request, ...cuts() }, signal, (item, line) => this.take(item, line));
  }

  /** @type {(item: any, line: string) => void} */
  take(item, line) {
    if (item.columns) [this.heading, this.ranking.isOrdered] = [item, !!item.ordered];
    if (item.count !== undefined) this.summary = item;
    if (!item.values) return;
    if (this.count === MOST_HELD) throw new Error("The console holds two million answers. For more, use mvdb query.");
    const { probability = 1, interval, method, value_intervals } = item;
    const answer = method ? { line, probability, interval, method, value_intervals } : { line, probability };
    if (isApproximate(answer)) ++this.approximate;
    this.ranking.all.push(answer);
  }

  /** Brings the page up to date, and says what it shows. */
  show() {
    this.showPage();
    const total = counted(this.count, this.heading.certain ? "row" : "answer");
    if (!this.summary) return `${total} so far${this.ranking.isOrdered ? "" : " (likelier ones may be missing)"}`;
    if (this.heading.certain) explainCertainty(this.request.query);
    else if (this.shown.length > 0) showChart(this, this.shown[0]);
    const { exact, elapsed_ms: time } = this.summary;
    const limited = String(this.count) === byId("limit").value.trim() ? ", which is the limit" : "";
    const exactness = exact ? "exact" : this.approximate > 0 ? `${whole(this.approximate)} approximate` : "not exact";
    return `${total}${limited}; ${exactness}, ${time} ms`;
  }

  showPage() {
    const { ranking, heading: { columns, types, certain } } = this;
    const page = ranking.currentPage();
    const first = ranking.page * PAGE_ROWS;
    byId("paging").hidden = this.count <= PAGE_ROWS && this.approximate === 0;
    byId("only-approximate-label").hidden = this.approximate === 0;
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + PAGE_ROWS >= ranking.passing;
    byId("place").textContent = page.length === 0 ? "none match"
      : `${whole(first + 1)} to ${whole(first + page.length)} of ${whole(ranking.passing)}`;
    const turnTo = (/** @type {number} */ number) => {
      const text = JSON.stringify(byId("filter").value.toLowerCase()).slice(1, -1);
      ranking.turnTo(number, { text, onlyApproximate: byId("only-approximate").checked });
      this.showPage();
      byId("answers").scrollTop = 0;
    };
    byId("previous").onclick = () => turnTo(ranking.page - 1);
    byId("next").onclick = () => turnTo(ranking.page + 1);
    byId("filter").oninput = byId("only-approximate").oninput = () => turnTo(0);
    if (page.length === this.shown.length && page.every((answer, i) => answer === this.shown[i])) return;
    this.shown = page;
    const focused = document.activeElement;
    const element = table(certain ? columns : [...columns, "probability"],
      page.map((answer) => answer.element = answer.element || this.makeRow(answer)));
    element.classList.toggle("ranked", !certain);
    element.querySelectorAll("th").forEach((cell, i) => cell.classList.toggle("right", isNumeric(types[i] || "")));
    byId("answers").replaceChildren(element);
    if (focused instanceof HTMLTableRowElement) focused.focus();
  }

  /** @param {Answer} answer */
  makeRow(answer) {
    const { types, certain } = this.heading;
    const values = valuesIn(answer.line);
    const cells = values.map((value, i) => {
      const interval = (answer.value_intervals || [])[i];
      return html("div", { class: isNumeric(types[i]) ? "right" : "" }, cellOf(value, types[i]),
        interval ? html("small", {}, `${rangeText(interval)}, 95%`) : "");
    });
    if (certain) return row(cells.length > 0 ? cells : ["true"]);
    const element = row([...cells, probabilityGauge(answer)]);
    element.tabIndex = 0;
    element.onclick = () => {
      for (const other of byId("answers").querySelectorAll("tr")) {
        other.setAttribute("aria-current", String(other === element));
      }
      if (this.summary) showChart(this, answer);
      explain(this.request, values);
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

  download(name = "answers") {
    downloadCsv(`${name}${this.summary ? "" : "-partial"}.csv`, this.heading, this.ranking.whole());
  }
}

import { request } from "../editor/draft.js";
import { ask } from "../shared/api.js";
import { byId, html, note, row, table } from "../shared/dom.js";
import { counted, whole } from "../shared/format.js";

/**
 * @typedef {{relation: string, access: string, columns: string[], negated: boolean, rows: number | null}} Join
 * @typedef {{rules: {head: string, line: number, recursive: boolean, joins: Join[]}[],
 *   methods: {method: string, parts: number, steps: number | null}[],
 *   count: number, planned: number, grouped: boolean, exact: boolean, warning?: string}} Reply
 */

/** How a query would be answered. */
export class Plan {
  constructor() {
    this.summary = /** @type {Reply | undefined} */ (undefined);
  }

  /** @param {AbortSignal} signal */
  async receive(signal) {
    this.summary = await ask("v1/plan", request(), signal);
  }

  show() {
    if (!this.summary) return "Planning";
    const { rules, methods, count, planned, grouped, exact } = this.summary;
    const joins = rules.flatMap(({ head, line, recursive, joins: steps }) => steps.map((join, i) => row([
      i > 0 ? "" : `${head}, line ${line}${recursive ? ", recursive" : ""}`,
      `${join.negated ? "not " : ""}${join.relation}`,
      join.rows === null ? "–" : whole(join.rows),
      join.columns.length > 0 ? `${join.access} on ${join.columns.join(", ")}` : join.access])));
    const costs = methods.map(({ method, parts, steps }) =>
      row([method, whole(parts), steps === null ? "unknown" : whole(Math.round(steps))]));
    byId("answers").replaceChildren(
      html("h2", {}, "The joins, in order"),
      joins.length > 0 ? table(["rule", "reads", "rows", "by"], joins) : note("The query reads no relation."),
      html("h2", {}, "How the probabilities would be computed"),
      costs.length > 0 ? table(["method", "parts", "estimated steps"], costs) : note("None is left to compute."));
    return `The plan for ${counted(count, grouped ? "group" : "candidate answer")}` +
      `${planned < count ? `, of which the first ${whole(planned)} were planned` : ""}` +
      `${exact ? "" : "; some may be too hard to compute exactly"}`;
  }
}

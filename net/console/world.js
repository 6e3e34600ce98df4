import { MOST_SHOWN, cellOf } from "./answers.js";
import { spelledValues, stream } from "./api.js";
import { byId, html, row, table } from "./dom.js";
import { fieldsFor } from "./draft.js";
import { counted, rounded } from "./format.js";
import { schema } from "./schema.js";
import { evidenceOf, masked, namesIn, parametersOf } from "./syntax.js";

/** The most likely world under a query's givens: the uncertain relations that it names, or else all. */
export class World {
  /** @param {string} query */
  constructor(query) {
    this.query = query;
    this.count = 0;
    this.tables = /** @type {Map<string, {columns: string[], count: number, rows: HTMLElement[]}>} */ (new Map());
    this.summary = /** @type {import("./query.js").Summary | undefined} */ (undefined);
  }

  /** @param {AbortSignal} signal */
  async receive(signal) {
    // The server gets the whole query, so that it finds a mistyped given. Beside a given, it checks the other
    // rules and does not run them, so any value does for their parameters.
    const given = `${this.query}\n${/(^|\.)[\s~]*$/.test(masked(this.query)) ? "" : "."} given 1 = 1.`;
    const fields = fieldsFor(evidenceOf(this.query));
    const params = fields.untyped_params;
    for (const name of parametersOf(this.query)) params[name] = params[name] || "0";
    const named = namesIn(this.query);
    const tables = schema.relations.filter(({ name, uncertain }) => uncertain && named.includes(name));
    const request = { given, tables: tables.map(({ name }) => name), ...fields };
    await stream("v1/map", JSON.stringify(request), signal, (item, line) => {
      for (const [name, columns] of Object.entries(item.columns || {})) {
        this.tables.set(name, { columns, count: 0, rows: [] });
      }
      if (item.count !== undefined) this.summary = item;
      const own = this.tables.get(item.table);
      if (!own) return;
      ++this.count;
      if (++own.count <= MOST_SHOWN) own.rows.push(row(spelledValues(line).map(cellOf)));
    });
  }

  show() {
    byId("answers").replaceChildren(...[...this.tables].flatMap(([name, { columns, count, rows }]) => [
      html("h2", {}, `${name}: ${counted(count, "tuple")}${count > MOST_SHOWN ? `, ${MOST_SHOWN} shown` : ""}`),
      table(columns, rows)]));
    const tuples = counted(this.count, "tuple");
    if (!this.summary) return `${tuples} so far`;
    const log = this.summary.log_probability;
    if (log === undefined) return `${tuples} of a likely world, which may not be the most likely`;
    return `${tuples} of the most likely world, whose probability is ` +
      (log > -700 ? rounded(Math.exp(log)) : `exp(${rounded(log)})`);
  }
}

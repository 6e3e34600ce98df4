import { request } from "../editor/draft.js";
import { stream } from "../shared/api.js";
import { counted, rounded } from "../shared/format.js";
import { givensOf } from "../shared/syntax.js";
import { Answers } from "./answers.js";

/** The rows that a query returns in the most likely world under its givens. */
export class World extends Answers {
  /** @param {AbortSignal} signal */
  async receive(signal) {
    await stream("v1/map", this.request = request(), signal, (item, line) => {
      if (!item.columns) return this.take(item, line);
      this.take({ columns: item.columns.answers, types: item.types.answers, ordered: true, certain: true }, line);
    });
  }

  show() {
    this.showPage();
    const rows = counted(this.count, "row");
    if (!this.summary) return `${rows} so far`;
    const { exact, log_probability: log } = this.summary;
    const givens = givensOf(this.request.query);
    const evidence = givens.length > 0 ? `, given ${givens.join(" and ")}` : "";
    if (!exact) return `${rows} in a likely world${evidence}. A search found it, so it may not be the most likely.`;
    const found = `${rows} in the most likely world${evidence}.`;
    if (typeof log !== "number") return found;
    return `${found} That world has the probability ${log > -700 ? rounded(Math.exp(log)) : `exp(${rounded(log)})`}, ` +
      "which counts every uncertain tuple of the model, and not only these rows.";
  }

  download() {
    super.download("world");
  }
}

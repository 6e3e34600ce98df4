// Runs what is in the editor, one request at a time.

import { encoded, saveDraft } from "../editor/draft.js";
import { editor, highlight, markPlace } from "../editor/editor.js";
import { remember } from "../editor/history.js";
import { ServerError } from "../shared/api.js";
import { byId } from "../shared/dom.js";
import { messageOf } from "../shared/format.js";
import { isChange } from "../shared/syntax.js";
import { Answers } from "./answers.js";
import { Change } from "./change.js";
import { forgetExplanation } from "./explain.js";
import { Plan } from "./plan.js";
import { World } from "./world.js";

/**
 * @typedef {object} Outcome What a request has brought so far.
 * @property {(signal: AbortSignal) => Promise<void>} receive
 * @property {() => string} show Brings the page up to date, and says what it shows.
 * @property {{warning?: string} | undefined} summary Set once it is whole.
 */

let running = new AbortController();
/** The draft that the results are for, if there are any, and whether the data has changed since. */
let asked = "";
let isOutdated = false;

function markStale() {
  const cause = !asked ? "" : isOutdated ? "The data has changed" : asked !== encoded() ? "The query has changed" : "";
  byId("stale").textContent = cause && `${cause} since these results. Run it again to bring them up to date.`;
  byId("page-query").classList.toggle("stale", cause !== "");
}

/** @type {(error: unknown, retry: () => void) => void} */
function report(error, retry) {
  byId("problem").textContent = messageOf(error);
  if (!(error instanceof ServerError)) return;
  markPlace(error);
  const isTooHard = error.code === "timeout" || (error.code === "limit" && /approximate/.test(error.message));
  byId("offer").hidden = !isTooHard || byId("approximate").checked;
  byId("offer").onclick = () => {
    byId("approximate").checked = true;
    retry();
  };
}

/** @param {Outcome} outcome */
function conclude(outcome) {
  const { summary } = outcome;
  const hasRows = outcome instanceof Answers && outcome.count > 0;
  const hasFailed = !summary && !hasRows && byId("problem").textContent !== "";
  byId("summary").textContent = hasFailed ? "" : outcome.show() + (summary ? "" : "; stopped early");
  if (summary && summary.warning) byId("problem").textContent = summary.warning;
  byId("stop").disabled = true;
  if (hasFailed) asked = "";
  markStale();
  if (!(outcome instanceof Answers) || !hasRows) return;
  if (!summary) byId("download").textContent = "Download partial CSV";
  byId("download").disabled = false;
  byId("download").onclick = () => outcome.download();
}

function clear() {
  running.abort();
  running = new AbortController();
  for (const id of ["problem", "summary", "chart", "answers"]) byId(id).replaceChildren();
  highlight();
  forgetExplanation();
  byId("stop").disabled = byId("download").disabled = byId("offer").hidden = byId("paging").hidden = true;
  byId("download").textContent = "Download CSV";
  byId("only-approximate").checked = isOutdated = false;
  byId("filter").value = asked = "";
  markStale();
}

/** @param {new () => Outcome} Kind */
async function run(Kind) {
  clear();
  const own = running;
  const outcome = new Kind();
  remember();
  saveDraft();
  if (Kind !== Change) asked = encoded();
  byId("stop").disabled = Kind === Change;
  const ticker = setInterval(() => {
    if (own === running) byId("summary").textContent = `${outcome.show()}; running`;
  }, 150);
  try {
    await outcome.receive(own.signal);
  } catch (error) {
    if (own === running && (!own.signal.aborted || Kind === Change)) report(error, () => run(Kind));
    own.abort();
  }
  clearInterval(ticker);
  if (own === running) conclude(outcome);
}

export const runQuery = () => run(isChange(editor.value) ? Change : Answers);

editor.addEventListener("replaced", clear);
byId("asking").addEventListener("input", markStale);
document.addEventListener("datachanged", () => {
  isOutdated = true;
  markStale();
});
byId("run").onclick = runQuery;
byId("plan").onclick = () => run(Plan);
byId("world").onclick = () => run(World);
byId("stop").onclick = () => running.abort();
document.addEventListener("keydown", (event) => {
  if (byId("page-query").hidden || event.defaultPrevented) return;
  const isInField = event.target instanceof HTMLInputElement && byId("asking").contains(event.target);
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey || isInField)) runQuery();
  if (event.key === "Escape") running.abort();
});

import { Answers } from "./answers.js";
import { ServerError } from "./api.js";
import { byId } from "./dom.js";
import { cuts, fieldsFor, saveInUrl } from "./draft.js";
import { editor, markPlace } from "./editor.js";
import { explain, forgetExplanation } from "./explain.js";
import { messageOf } from "./format.js";
import { remember } from "./history.js";
import { World } from "./world.js";

/**
 * @typedef {{exact: boolean, elapsed_ms: number, warning?: string, log_probability?: number}} Summary
 * @typedef {object} Outcome What a request has brought so far.
 * @property {number} count
 * @property {(signal: AbortSignal) => Promise<void>} receive
 * @property {() => string} show Brings the page up to date, and says what it shows.
 * @property {Summary | undefined} summary Set once it is whole.
 * @property {() => void} [download]
 */

let running = new AbortController();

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
  const { count, summary, download } = outcome;
  const ending = summary ? `${summary.exact ? "exact" : "not all exact"}, ${summary.elapsed_ms} ms` : "stopped early";
  const shown = outcome.show();
  byId("summary").textContent = !summary && count === 0 && byId("problem").textContent ? "" : `${shown}; ${ending}`;
  if (summary && summary.warning) byId("problem").textContent = summary.warning;
  byId("stop").disabled = true;
  if (!download || count === 0) return;
  if (!summary) byId("download").textContent = "Download partial CSV";
  byId("download").disabled = false;
  byId("download").onclick = () => download.call(outcome);
}

function clear() {
  running.abort();
  running = new AbortController();
  for (const id of ["problem", "marks", "summary", "chart", "answers"]) byId(id).replaceChildren();
  forgetExplanation();
  byId("stop").disabled = byId("download").disabled = byId("offer").hidden = true;
  byId("download").textContent = "Download CSV";
}

/** @param {Outcome} outcome @param {() => void} retry */
async function run(outcome, retry) {
  clear();
  const own = running;
  remember();
  saveInUrl();
  byId("stop").disabled = false;
  const ticker = setInterval(() => {
    if (own === running) byId("summary").textContent = `${outcome.show()}; running`;
  }, 150);
  try {
    await outcome.receive(own.signal);
  } catch (error) {
    if (!own.signal.aborted) report(error, retry);
    own.abort();
  }
  clearInterval(ticker);
  if (own === running) conclude(outcome);
}

export function runQuery() {
  const query = editor.value;
  let request = {};
  const ask = () => ({ ...request = { query, ...fieldsFor(query) }, ...cuts() });
  run(new Answers(ask, (values) => explain(request, values)), runQuery);
}

const findWorld = () => { run(new World(editor.value), findWorld); };

editor.addEventListener("replaced", clear);
byId("run").onclick = runQuery;
byId("world").onclick = findWorld;
byId("stop").onclick = () => running.abort();
document.onkeydown = (event) => {
  const isInField = event.target instanceof HTMLInputElement && byId("asking").contains(event.target);
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey || isInField)) runQuery();
  if (event.key === "Escape") running.abort();
};

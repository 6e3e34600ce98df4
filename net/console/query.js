import { Answers } from "./answers.js";
import { ServerError, call, readLines } from "./api.js";
import { byId, counted, html, messageOf } from "./dom.js";
import { explain, forgetExplanation } from "./explain.js";

let running = new AbortController();
const editor = byId("text");

/**
 * Marks the word at an error's place, and puts the caret there.
 * @param {ServerError} error
 */
function markPlace({ line, column }) {
  if (!line || !column) return;
  const lines = editor.value.split("\n").slice(0, line);
  lines.push([...lines.pop() || ""].slice(0, column - 1).join(""));
  const before = lines.join("\n");
  const rest = editor.value.slice(before.length);
  const [word] = rest.match(/^[\w$']+|^./u) || [""];
  byId("marks").replaceChildren(before, html("mark", {}, word || " "), `${rest.slice(word.length)}\n`);
  editor.focus();
  editor.setSelectionRange(before.length, before.length);
  byId("marks").scrollTop = editor.scrollTop;
}

/** The members of the request. Parameters are passed as typed, so that integers keep their digits. */
function requestMembers() {
  const params = byId("params").value.trim() || "{}";
  try {
    JSON.parse(params);
  } catch (error) {
    throw new Error(`The parameters are not JSON: ${messageOf(error)}`);
  }
  return `"query": ${JSON.stringify(editor.value)}, "params": ${params}`;
}

/** @type {(answers: Answers, members: string, signal: AbortSignal) => Promise<string>} */
async function receive(answers, members, signal) {
  const accept = "application/x-ndjson";
  let ending = "the reply was cut short";
  await readLines(await call("v1/query", { body: `{${members}}`, accept, signal }), (line) => {
    const item = JSON.parse(line);
    if (item.error) throw new ServerError(item.error);
    if (item.columns) answers.columns = item.columns;
    if (item.values) answers.add(line, item);
    if (item.count === undefined) return;
    ending = `${item.exact ? "exact" : "partly sampled"}, ${item.elapsed_ms} ms`;
    if (item.warning) byId("problem").textContent = item.warning;
  });
  return ending;
}

async function run() {
  running.abort();
  const own = running = new AbortController();
  for (const id of ["problem", "marks", "answers"]) byId(id).replaceChildren();
  forgetExplanation();
  byId("stop").disabled = false;
  byId("download").disabled = true;
  let members = "";
  const answers = new Answers(byId("answers"), (values) => explain(members, values));
  /** @param {string} state */
  const show = (state) => {
    const shown = answers.show();
    const cut = shown < answers.count ? ` (the likeliest ${shown} are shown)` : "";
    byId("summary").textContent = `${counted(answers.count, "answer")}${cut}; ${state}`;
  };
  const ticker = setInterval(() => own === running && show("running"), 150);
  let ending = "stopped early";
  try {
    members = requestMembers();
    ending = await receive(answers, members, own.signal);
  } catch (error) {
    if (!own.signal.aborted) byId("problem").textContent = messageOf(error);
    if (error instanceof ServerError) markPlace(error);
    own.abort();
  }
  clearInterval(ticker);
  if (own !== running) return;
  show(ending);
  if (answers.count === 0 && byId("problem").textContent) byId("summary").textContent = "";
  byId("stop").disabled = true;
  byId("download").disabled = answers.count === 0;
  byId("download").onclick = () => answers.download();
}

/**
 * Puts `text` in the editor and runs it.
 * @param {string} text
 */
export function ask(text) {
  editor.value = text;
  editor.focus();
  run();
}

byId("run").onclick = run;
byId("stop").onclick = () => running.abort();
editor.oninput = () => byId("marks").replaceChildren();
editor.onscroll = () => { byId("marks").scrollTop = editor.scrollTop; };
document.onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run();
  if (event.key === "Escape") running.abort();
};

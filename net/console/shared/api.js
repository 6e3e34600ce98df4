import { byId } from "./dom.js";
import { valuesInReply } from "./values.js";

const NO_ANSWER = "The server did not answer. Check that it is still running.";
const CUT_OFF = "The connection to the server was lost before the reply was complete.";
/** A fast stream never waits for the network, so it must pause for the page to handle events. */
const LONGEST_TURN_MS = 12;

export class ServerError extends Error {
  /** @param {{message: string, code?: string, line?: number, column?: number}} error */
  constructor(error) {
    super(error.message);
    this.code = error.code;
    this.line = error.line;
    this.column = error.column;
  }
}

/** @type {(message: string) => (error: Error) => never} Replaces the browser's words for a network fault. */
const failWith = (message) => (error) => {
  throw error.name === "AbortError" ? error : new ServerError({ message, code: "network" });
};

/**
 * Gets `path`, or posts `body` to it. Throws a ServerError for a refusal.
 * @param {string} path
 * @param {{body?: string, accept?: string, signal?: AbortSignal}} options
 */
async function call(path, { body, accept = "application/json", signal } = {}) {
  const headers = new Headers({ Accept: accept });
  const token = byId("token").value.trim();
  // A header holds bytes, and the server has the token in UTF-8.
  if (token) headers.set("Authorization", `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`);
  const reply = await fetch(path, { method: body ? "POST" : "GET", headers, body, signal }).catch(failWith(NO_ANSWER));
  if (reply.ok) return reply;
  const { error } = await reply.json().catch(() => ({ error: { message: `HTTP ${reply.status}` } }));
  if (reply.status === 401) {
    error.message = token ? "That token was not accepted." : "This server needs a token. Enter it above.";
  }
  throw new ServerError(error);
}

/**
 * The reply to a request. Each of its answers gains `spelled`, which is its values as JSON spells them.
 * @type {(path: string, body?: object | string, signal?: AbortSignal) => Promise<any>}
 */
export async function ask(path, body = undefined, signal = undefined) {
  const reply = await call(path, { body: typeof body === "object" ? JSON.stringify(body) : body, signal });
  const text = await reply.text().catch(failWith(CUT_OFF));
  const parsed = JSON.parse(text);
  if (parsed.answers) valuesInReply(text).forEach((values, i) => { parsed.answers[i].spelled = values; });
  return parsed;
}

/**
 * Posts `body`, and hands `take` each line of the reply as it arrives, parsed and as it was sent.
 * @type {(path: string, body: object, signal: AbortSignal, take: (item: any, line: string) => void) => Promise<void>}
 */
export async function stream(path, body, signal, take) {
  const reply = await call(path, { body: JSON.stringify(body), accept: "application/x-ndjson", signal });
  const reader = /** @type {ReadableStream<Uint8Array>} */ (reply.body).getReader();
  const read = () => reader.read().catch(failWith(CUT_OFF));
  const decoder = new TextDecoder();
  let rest = "";
  let last = /** @type {any} */ ({});
  let turn = performance.now();
  for (let piece = await read(); !piece.done; piece = await read()) {
    const lines = (rest + decoder.decode(piece.value, { stream: true })).split("\n");
    rest = lines.pop() || "";
    for (let i = 0; i < lines.length && !signal.aborted; ++i) {
      last = JSON.parse(lines[i]);
      if (last.error) throw new ServerError(last.error);
      take(last, lines[i]);
      if (i % 256 > 0 || document.hidden || performance.now() - turn < LONGEST_TURN_MS) continue;
      await new Promise((resume) => setTimeout(resume));
      turn = performance.now();
    }
  }
  if (last.count === undefined && !signal.aborted) throw new ServerError({ message: CUT_OFF, code: "network" });
}

/** @param {object | string} body Commits a change, and tells the other pages. */
export async function change(body) {
  const report = await ask("v1/changes", body).catch((error) => {
    if (error.code === "network") error.message += " The change may or may not have been made.";
    throw error;
  });
  if (report.inserted + report.deleted > 0) document.dispatchEvent(new Event("datachanged"));
  return /** @type {{version: number, inserted: number, deleted: number, warning?: string}} */ (report);
}

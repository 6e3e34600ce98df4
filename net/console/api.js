import { byId } from "./dom.js";

export class ServerError extends Error {
  /** @param {{message: string, code?: string, line?: number, column?: number}} error */
  constructor(error) {
    super(error.message);
    this.code = error.code;
    this.line = error.line;
    this.column = error.column;
  }
}

/**
 * Gets `path`, or posts `body` to it. Throws a ServerError for a refusal.
 * @param {string} path
 * @param {{body?: string, accept?: string, signal?: AbortSignal}} options
 */
export async function call(path, { body, accept = "application/json", signal } = {}) {
  const headers = new Headers({ Accept: accept });
  if (byId("token").value) headers.set("Authorization", `Bearer ${byId("token").value}`);
  const reply = await fetch(path, { method: body ? "POST" : "GET", headers, body, signal });
  if (reply.ok) return reply;
  const { error } = await reply.json().catch(() => ({ error: { message: `HTTP ${reply.status}` } }));
  if (reply.status === 401) error.message = "This server needs a valid token; enter it above.";
  throw new ServerError(error);
}

/**
 * Posts `body`, and hands `take` each line of the reply as it arrives, parsed and as it was sent.
 * @type {(path: string, body: string, signal: AbortSignal, take: (item: any, line: string) => void) => Promise<void>}
 */
export async function stream(path, body, signal, take) {
  const reply = await call(path, { body, accept: "application/x-ndjson", signal });
  const reader = /** @type {ReadableStream<Uint8Array>} */ (reply.body).getReader();
  const decoder = new TextDecoder();
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const lines = (rest + decoder.decode(piece.value, { stream: true })).split("\n");
    rest = lines.pop() || "";
    for (const line of lines) {
      const item = JSON.parse(line);
      if (item.error) throw new ServerError(item.error);
      take(item, line);
    }
  }
}

/**
 * The values of a line as JSON spells them. JSON.parse would round a 64-bit integer.
 * @param {string} line
 */
export function spelledValues(line) {
  const [list] = line.match(/"values":\[(?:"(?:[^"\\]|\\.)*"|[^"\]])*/) || [""];
  return [...list.slice('"values":['.length).matchAll(/"(?:[^"\\]|\\.)*"|[^,]+/g)].map(([value]) => value);
}

/** @type {(spelled: string) => string} A value without its JSON quotes. */
export const plain = (spelled) => spelled.startsWith('"') ? JSON.parse(spelled) : spelled;

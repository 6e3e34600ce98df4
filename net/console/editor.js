import { byId, html } from "./dom.js";

export const editor = byId("text");

/** @type {(text: string, start: number, end: number) => void} Replaces a stretch, so that it can be undone. */
export function replace(text, start, end) {
  editor.focus();
  editor.setSelectionRange(start, end);
  if (document.execCommand("insertText", false, text)) return;
  editor.setRangeText(text, start, end, "end");
  editor.dispatchEvent(new Event("input"));
}

/**
 * Marks the word at an error's place, and puts the caret there.
 * @param {import("./api.js").ServerError} error
 */
export function markPlace({ line, column }) {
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

editor.addEventListener("input", () => byId("marks").replaceChildren());
editor.onscroll = () => { byId("marks").scrollTop = editor.scrollTop; };

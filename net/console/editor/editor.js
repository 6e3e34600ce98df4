// The text area has no ink of its own. Its text shows through from a coloured copy beneath it.

import { byId, html } from "../shared/dom.js";
import { relationNamed } from "../shared/schema.js";
import { languageOf, tokensOf } from "../shared/syntax.js";

export const editor = byId("text");
const copy = byId("marks");

/** @param {number} [fault] The offset of an error, whose token is marked. */
export function highlight(fault = -1) {
  const language = languageOf(editor.value);
  let end = 0;
  copy.replaceChildren(...tokensOf(`${editor.value} \n`, language).map(({ kind, text }) => {
    const word = text.toLowerCase();
    const style = kind !== "name" ? kind : relationNamed(text) ? "relation"
      : language.keywords.includes(word) ? "keyword"
        : language.functions.includes(word) && editor.value[end + text.length] === "(" ? "function" : "";
    const isFault = end <= fault && fault < end + text.length;
    end += text.length;
    return style || isFault ? html(isFault ? "mark" : "span", { class: style }, text) : text;
  }));
  copy.scrollTop = editor.scrollTop;
}

/** @type {(text: string, start: number, end: number) => void} Replaces a stretch, so that it can be undone. */
export function replace(text, start, end) {
  editor.focus();
  editor.setSelectionRange(start, end);
  if (document.activeElement === editor && document.execCommand("insertText", false, text)) return;
  editor.setRangeText(text, start, end, "end");
  editor.dispatchEvent(new Event("input", { bubbles: true }));
}

/**
 * Marks the word at an error's place, and puts the caret there.
 * @param {import("../shared/api.js").ServerError} error
 */
export function markPlace({ line, column }) {
  if (!line || !column) return;
  const lines = editor.value.split("\n").slice(0, line);
  lines.push([...lines.pop() || ""].slice(0, column - 1).join(""));
  const { length: offset } = lines.join("\n");
  editor.focus();
  editor.setSelectionRange(offset, offset);
  highlight(offset);
}

editor.addEventListener("input", () => highlight());
editor.onscroll = () => { copy.scrollTop = editor.scrollTop; };

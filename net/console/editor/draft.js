// The query being written, with its parameters and controls. It is kept in the URL's fragment, which
// no server sees, and in the tab's storage for when another page has the URL.

import { byId, html } from "../shared/dom.js";
import { keep } from "../shared/storage.js";
import { parametersOf } from "../shared/syntax.js";
import { editor, replace } from "./editor.js";

/** The values of parameters, including those that have left the text for now. */
let values = /** @type {Map<string, string>} */ (new Map());
let saving = 0;

function showFields() {
  byId("params").replaceChildren(...parametersOf(editor.value).map((name) => {
    const field = html("input", { name, value: values.get(name) || "", size: "14", autocapitalize: "off" });
    field.oninput = () => values.set(name, /** @type {HTMLInputElement} */ (field).value);
    return html("label", {}, `$${name} `, field);
  }));
}

/** The draft as the parts of a URL's query. */
export function encoded() {
  const parts = [["q", editor.value], ["limit", byId("limit").value], ["min", byId("min").value],
    ["approximate", byId("approximate").checked ? "1" : ""],
    ...parametersOf(editor.value).map((name) => [`$${name}`, values.get(name) || ""])];
  return String(new URLSearchParams(parts.filter(([, value]) => value)));
}

export function saveDraft() {
  keep("sessionStorage", "draft", encoded());
  if (!byId("page-query").hidden) history.replaceState(null, "", `#query${encoded() && "?"}${encoded()}`);
}

/** @param {string} text As `encoded` gives it. */
export function restore(text) {
  const parts = new URLSearchParams(text);
  values = new Map([...parts].filter(([key]) => key[0] === "$").map(([key, value]) => [key.slice(1), value]));
  for (const id of ["limit", "min"]) byId(id).value = parts.get(id) || "";
  byId("approximate").checked = parts.has("approximate");
  replace(parts.get("q") || "", 0, editor.value.length);
  showFields();
  editor.dispatchEvent(new Event("replaced"));
}

/** @type {(id: string, pattern: RegExp, fault: string) => number | undefined} */
function numberIn(id, pattern, fault) {
  const text = byId(id).value.trim();
  if (text && !pattern.test(text)) throw new Error(fault);
  return text ? Number(text) : undefined;
}

/** The parameters, as a field of a request. The server gives them their types. */
export function parameters() {
  const text = editor.value;
  const missing = parametersOf(text).find((name) => !values.get(name));
  if (missing) throw new Error(`$${missing} needs a value; type it in the field above.`);
  const params = Object.fromEntries(parametersOf(text).map((name) => [name, values.get(name)]));
  return { untyped_params: params };
}

export const request = () => ({ query: editor.value, ...parameters(), approximate: byId("approximate").checked });

export const cuts = () => ({
  limit: numberIn("limit", /^\d{1,15}$/, "The limit is a whole number."),
  min_probability: numberIn("min", /^(\d+\.?\d*|\.\d+)(e-?\d+)?$/i, "The least probability is a number from 0 to 1."),
});

editor.addEventListener("input", showFields);
byId("asking").addEventListener("input", () => {
  clearTimeout(saving);
  saving = setTimeout(saveDraft, 400);
});
addEventListener("pagehide", () => keep("sessionStorage", "draft", encoded()));

import { byId, html } from "../shared/dom.js";
import { editor, replace } from "./editor.js";
import { suggestionsAt } from "./suggestions.js";

const MOST_OFFERED = 8;
const list = byId("completions");
let chosen = 0;

function close() {
  list.hidden = true;
  editor.removeAttribute("aria-activedescendant");
}

/** @param {number} place */
function choose(place) {
  chosen = (place + list.children.length) % list.children.length;
  [...list.children].forEach((item, i) => item.setAttribute("aria-selected", String(i === chosen)));
  editor.setAttribute("aria-activedescendant", `completion-${chosen}`);
}

/** @param {boolean} isAskedFor Otherwise a lone small letter is taken to be a variable. */
function offer(isAskedFor) {
  const end = editor.selectionEnd || 0;
    const { typed, isQualified, suggestions } = suggestionsAt(editor.value, end);
  if (suggestions.length === 0 || (!isAskedFor && !isQualified && /^\p{Ll}?$/u.test(typed))) return close();
  list.replaceChildren(...suggestions.slice(0, MOST_OFFERED).map(({ text, label }, i) => {
const item = html("li", { id: `completion-${i}`, role: "option" }, label);
    item.onmousedown = (event) => event.preventDefault();
    item.onclick = () => {
      replace(text, end - typed.length, text.endsWith("(") && editor.value[end] === "(" ? end + 1 : end);
      if (!text.endsWith(".")) close();
    };
    return item;
  }));
  list.hidden = false;
  choose(0);
}

editor.addEventListener("input", () => offer(false));
editor.addEventListener("blur", close);
editor.addEventListener("click", close);
editor.addEventListener("replaced", close);
editor.addEventListener("keydown", (event) => {
  if (event.key === " " && event.ctrlKey) {
    offer(true);
  } else if (list.hidden) {
    return;
  } else if (event.key === "ArrowDown" || event.key === "ArrowUp") {
    choose(chosen + (event.key === "ArrowDown" ? 1 : -1));
  } else if (event.key === "Tab" && !event.shiftKey) {
    byId(`completion-${chosen}`).click();
  } else {
    close();
    // This Escape is spent, and must not stop a query too.
    if (event.key !== "Escape") return;
  }
  event.preventDefault();
});

import { byId, html } from "./dom.js";
import { editor, replace } from "./editor.js";
import { schema, signature } from "./schema.js";
import { FUNCTIONS, KEYWORDS, NAME, masked, namesIn } from "./syntax.js";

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
  const before = masked(editor.value).slice(Math.max(0, end - 200), end);
  const [typed] = before.match(new RegExp(`${NAME.source}$`, "u")) || [""];
  const known = [
    ...schema.relations.map((relation) => [`${relation.name}(`, signature(relation)]),
    ...KEYWORDS.map((word) => [`${word} `, word]),
    ...FUNCTIONS.map((name) => [`${name}(`, `${name}(…)`])];
  const own = namesIn(editor.value).filter((name) => name !== typed && !known.some(([it]) => it.slice(0, -1) === name));
  const matches = [...known, ...own.map((name) => [name, name])]
    .filter(([text]) => text.toLowerCase().startsWith(typed.toLowerCase()));
  if (matches.length === 0 || (!isAskedFor && /^\p{Ll}?$/u.test(typed))) return close();
  list.replaceChildren(...matches.slice(0, MOST_OFFERED).map(([text, label], i) => {
    const item = html("li", { id: `completion-${i}`, role: "option" }, label);
    item.onmousedown = (event) => event.preventDefault();
    item.onclick = () => {
      replace(text, end - typed.length, text.endsWith("(") && editor.value[end] === "(" ? end + 1 : end);
      close();
    };
    return item;
  }));
  list.hidden = false;
  choose(0);
}

editor.addEventListener("input", () => offer(false));
editor.addEventListener("blur", close);
editor.addEventListener("click", close);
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
    return close();
  }
  event.preventDefault();
});

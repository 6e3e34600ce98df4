import { byId, choice, html } from "../shared/dom.js";
import { keep, recall } from "../shared/storage.js";
import { encoded, restore } from "./draft.js";
import { editor } from "./editor.js";

const MOST_KEPT = 50;

/** @returns {string[]} The newest first. */
const stored = () => recall("localStorage", "history").split("\n").filter((draft) => draft);

/** @param {string[]} drafts */
function store(drafts) {
    keep("localStorage", "history", drafts.slice(0, MOST_KEPT).join("\n"));
byId("history").replaceChildren(...stored().map((draft) => {
    const parts = new URLSearchParams(draft);
    const others = [...parts].filter(([key]) => key !== "q").map((pair) => pair.join(" = ")).join(", ");
    return choice(parts.get("q") || "", () => switchTo(draft), html("span", { class: "quiet" }, others));
  }));
}

export function remember() {
  const draft = encoded();
  if (editor.value.trim()) store([draft, ...stored().filter((other) => other !== draft)]);
}

/** @param {string} draft The one that it replaces goes into the history. */
export function switchTo(draft) {
  remember();
  restore(draft);
}

byId("forget").onclick = () => store([]);
store(stored());

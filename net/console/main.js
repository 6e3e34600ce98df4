import { call } from "./api.js";
import { byId, counted, html, messageOf } from "./dom.js";
import { ask } from "./query.js";
import { showStatus } from "./status.js";

/** @typedef {{kind: string, rows: number, columns: {name: string, type: string}[]}} Relation */

/** @type {(name: string, relation: Relation) => HTMLElement} */
function relationItem(name, { kind, rows, columns }) {
  const variables = columns.map((column, i) => {
    const isUnique = columns.filter((other) => other.name === column.name).length === 1;
    return isUnique && /^[A-Za-z]\w*$/.test(column.name) ? column.name : `x${i + 1}`;
  }).join(", ");
  const declared = columns.map((column) => `${column.name}: ${column.type}`).join(", ");
  const button = html("button", { title: "Query this relation" }, `${name}(${declared})`);
  button.onclick = () => ask(`${name === "Q" ? "Answer" : "Q"}(${variables}) :- ${name}(${variables}).`);
  return html("li", {}, button, html("span", { class: "quiet" }, `${kind}, ${counted(rows, "row")}`));
}

async function showSchema() {
  /** @type {{model: string, warnings: string[], relations: Record<string, Relation>}} */
  const { model, warnings, relations } = await (await call("v1/schema")).json();
  byId("model").textContent = model;
  byId("model-warnings").textContent = warnings.join("\n");
  byId("relations").replaceChildren(
    ...Object.entries(relations).map(([name, relation]) => relationItem(name, relation)));
}

const currentPage = () => ["#model", "#status"].includes(location.hash) ? location.hash : "#query";

async function refresh() {
  for (const link of document.querySelectorAll("a")) {
    byId(`page-${link.hash.slice(1)}`).hidden = link.hash !== currentPage();
    link.setAttribute("aria-current", link.hash === currentPage() ? "page" : "false");
  }
  try {
    await (currentPage() === "#status" ? showStatus() : showSchema());
    byId("notice").textContent = "";
  } catch (error) {
    byId("notice").textContent = messageOf(error);
  }
}

// The token lasts as long as the tab, and never enters a URL.
byId("token").value = sessionStorage.getItem("token") || "";
byId("token").onchange = () => {
  sessionStorage.setItem("token", byId("token").value);
  refresh();
};
window.onhashchange = refresh;
setInterval(() => currentPage() === "#status" && !document.hidden && refresh(), 2000);
refresh();

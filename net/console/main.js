import "./completion.js";
import { byId } from "./dom.js";
import { encoded, saveInUrl } from "./draft.js";
import { messageOf } from "./format.js";
import { switchTo } from "./history.js";
import { showReference } from "./reference.js";
import { loadSchema, schema } from "./schema.js";
import { showStatus } from "./status.js";

async function showSchema() {
  await loadSchema();
  byId("model").textContent = schema.model;
  byId("model-warnings").textContent = schema.warnings.join("\n");
  showReference();
}

const currentPage = () => ["#model", "#status"].includes(location.hash) ? location.hash : "#query";

async function refresh() {
  for (const link of document.querySelectorAll("a")) {
    byId(`page-${link.hash.slice(1)}`).hidden = link.hash !== currentPage();
    link.setAttribute("aria-current", link.hash === currentPage() ? "page" : "false");
  }
  // A link fills in a query, and leaves it to the reader to run.
  const draft = location.hash.split("?").slice(1).join("?");
  if (draft && draft !== encoded()) switchTo(draft);
  saveInUrl();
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

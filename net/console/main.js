// Shows the page that the URL names.

import "./editor/completion.js";
import { encoded, restore, saveDraft } from "./editor/draft.js";
import { switchTo } from "./editor/history.js";
import { showReference } from "./query/reference.js";
import { showReview, watchForChanges } from "./review/review.js";
import { byId } from "./shared/dom.js";
import { messageOf } from "./shared/format.js";
import { loadSchema, schema } from "./shared/schema.js";
import { keep, recall } from "./shared/storage.js";
import { showStatus } from "./status.js";

const POLL_MS = 2000;

function showModel() {
  byId("model").textContent = schema.model;
  byId("model-warnings").textContent = schema.warnings.join("\n");
}

/** @type {Record<string, () => Promise<void>>} */
const PAGES = {
  query: () => loadSchema().then(showReference),
  review: () => loadSchema().then(showReview),
  model: () => loadSchema().then(showModel),
  status: showStatus,
};

const currentPage = () => Object.keys(PAGES).find((name) => location.hash === `#${name}`) || "query";

let refreshes = 0;

/** A page that cannot be loaded is emptied, so that nothing on it looks current. */
async function refresh() {
  const own = ++refreshes;
  const page = currentPage();
  const fault = await PAGES[page]().then(() => "", messageOf);
  if (own !== refreshes) return;
  byId("notice").textContent = fault;
  byId(`page-${page}`).classList.toggle("unavailable", fault !== "");
}

function navigate() {
  for (const name of Object.keys(PAGES)) {
    byId(`page-${name}`).hidden = name !== currentPage();
    byId(`tab-${name}`).setAttribute("aria-current", name === currentPage() ? "page" : "false");
  }
  // A link fills in a query, and leaves it to the reader to run.
  const draft = location.hash.split("?").slice(1).join("?");
  if (draft && draft !== encoded()) switchTo(draft);
  saveDraft();
  refresh();
}

// The token lasts as long as the tab, and never enters a URL.
byId("token").value = recall("sessionStorage", "token");
byId("token").onchange = () => {
  keep("sessionStorage", "token", byId("token").value);
  for (const id of ["problem", "review-problem"]) byId(id).replaceChildren();
  refresh();
};
window.onhashchange = navigate;
setInterval(() => {
  if (document.hidden) return;
  if (currentPage() === "status" || byId("notice").textContent) refresh();
  else if (currentPage() === "review") watchForChanges();
}, POLL_MS);
restore(recall("sessionStorage", "draft"));
navigate();

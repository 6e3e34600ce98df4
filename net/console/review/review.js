// The controls of the Review page. They run one step at a time.

import { byId, html } from "../shared/dom.js";
import { messageOf } from "../shared/format.js";
import { loadSchema, schema } from "../shared/schema.js";
import { keep, recall } from "../shared/storage.js";
import { showHowToAddVerdicts, showJournal } from "./panels.js";
import { RelationReview } from "./relation_review.js";
import { freeColumnsOf, ruleFor } from "./verdicts.js";

/** Nobody reads a new tuple this fast, so a key within this time was meant for the last one. */
const GLANCE_MS = 300;

let review = /** @type {RelationReview | undefined} */ (undefined);
let isBusy = false;
/** The look for the changes of others, which the next step waits for. */
let watching = Promise.resolve();

function showControls() {
  byId("page-review").setAttribute("aria-busy", String(isBusy));
  byId("deciding").hidden = !review;
  byId("read-only").hidden = !review || schema.writable;
  byId("reviewed").disabled = isBusy;
  if (!review) return;
  const own = review;
  const { relation, view, journal } = own;
  byId("yes").disabled = !view || !schema.writable || !ruleFor(relation.name, true);
  byId("no").disabled = !view || !schema.writable || !ruleFor(relation.name, false);
  byId("skip").disabled = !view;
  byId("undo").disabled = journal.steps.length === 0;
  if (!isBusy) showJournal(own.records, journal.steps, own.choose, (step) => act(() => own.undo(step)));
}

const tupleShown = () => review && review.view ? review.view.tuple.spelled.join() : undefined;

/** @param {() => Promise<void>} work Keys are ignored meanwhile, so that no verdict falls on an unseen tuple. */
async function act(work) {
  if (isBusy) return;
  isBusy = true;
  const before = tupleShown();
  byId("review-problem").replaceChildren();
  showControls();
  await watching.then(work)
    .catch((error) => byId("review-problem").replaceChildren(html("pre", {}, messageOf(error))))
    .then(() => new Promise((resume) => setTimeout(resume, tupleShown() === before ? 0 : GLANCE_MS)))
    .finally(() => { isBusy = false; });
  showControls();
}

/** Takes in the changes of others, and a restart with --writable. The reviewer's next step reports any fault. */
export function watchForChanges() {
  watching = watching.then(async () => {
    if (!review || isBusy) return;
    await review.catchUp();
    if (schema.writable) return;
    await loadSchema();
    if (schema.writable) showControls();
  }).catch(() => {});
}

/** @param {string} column Its value outlives a reload, and Enter hands the keys back to the page. */
function freeField(column) {
  const field = /** @type {HTMLInputElement} */ (html("input", { name: column, size: "14" }));
  field.value = recall("sessionStorage", `column ${column}`);
  field.oninput = () => keep("sessionStorage", `column ${column}`, field.value);
  field.onkeydown = ({ key }) => { if (key === "Enter" || key === "Escape") field.blur(); };
  return html("label", {}, `${column} `, field);
}

/** @param {string} name */
async function start(name) {
  review = new RelationReview(name, act);
  keep("sessionStorage", "reviewed", byId("reviewed").value = name);
  const [yes, no] = [true, false].map((holds) => ruleFor(name, holds));
  const rules = [yes, no].flatMap((rule) => rule || []);
  byId("free-columns").replaceChildren(...[...new Set(rules.flatMap(freeColumnsOf))].map(freeField));
  byId("destination").textContent = `Verdicts go into ${[...new Set(rules.map(({ table }) => table))].join(" and ")}.` +
    (yes && no ? "" : ` The model has no "observe${yes ? " not" : ""}" that could take a ${yes ? "no" : "yes"}.`);
  byId("moved").replaceChildren();
  await review.advance();
}

export async function showReview() {
  const names = [...new Set(schema.verdicts.map(({ relation }) => relation))];
  byId("reviewed-label").hidden = names.length < 2;
  if (review && review.model === schema.model) {
    const own = review;
    return act(() => own.view ? own.catchUp() : own.advance());
  }
  byId("reviewed").replaceChildren(...names.map((name) => html("option", {}, name)));
  const last = recall("sessionStorage", "reviewed");
  if (names.length > 0) return act(() => start(names.includes(last) ? last : names[0]));
  review = undefined;
  showControls();
  showHowToAddVerdicts();
}

const freeValues = () =>
  new Map([...byId("free-columns").querySelectorAll("input")].map((own) => [own.name, own.value]));

/** @type {Record<string, (own: RelationReview) => Promise<void>>} By a button's id, whose first letter is its key. */
const ACTIONS = {
  yes: (own) => own.decide(true, freeValues()),
  no: (own) => own.decide(false, freeValues()),
  skip: (own) => own.skip(),
  undo: (own) => own.undo(own.journal.steps[own.journal.steps.length - 1]),
};

for (const [id, action] of Object.entries(ACTIONS)) byId(id).onclick = () => act(async () => review && action(review));
byId("reviewed").onchange = () => {
  byId("reviewed").blur();
  act(() => start(byId("reviewed").value));
};
document.addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement;
  if (byId("page-review").hidden || isTyping || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const id = Object.keys(ACTIONS).find((own) => own[0] === event.key.toLowerCase());
  if (id && !byId("notice").textContent) byId(id).click();
});

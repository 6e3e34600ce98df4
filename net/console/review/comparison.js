// The records of one tuple, side by side.

import { cellOf, html, row, table } from "../shared/dom.js";
import { isNumeric, plain } from "../shared/values.js";
import { markDifferences } from "./differences.js";
import { keysOfType } from "./records.js";

/**
 * @typedef {import("./records.js").Records} Records
 * @typedef {{name: string, type: string, spelled: string}} Field
 */

/** @type {(records: Records, column: number, redraw: () => void) => HTMLElement | string} */
function tableChooser(records, column, redraw) {
  const { name, type } = records.relation.columns[column];
  const keys = keysOfType(type);
  if (keys.length === 0) return name;
  const chooser = /** @type {HTMLSelectElement} */ (html("select", { "aria-label": `The records of ${name}` },
    html("option", { value: "" }, `${name}, without records`), ...keys.map((key) => html("option", {}, key.name))));
  chooser.value = (records.keys[column] || { name: "" }).name;
  chooser.onchange = () => {
    records.choose(column, chooser.value);
    redraw();
  };
  return chooser;
}

/** @type {(sides: Field[][]) => (Field | undefined)[][]} By name, or in order for two tables that share no name. */
function align(sides) {
  const names = [...new Set(sides.flat().map(({ name }) => name))];
  const isInOrder = sides.length === 2 && names.length === sides.flat().length &&
    sides[0].length === sides[1].length && sides[0].every(({ type }, i) => type === sides[1][i].type);
  return isInOrder ? sides[0].map((field, i) => [field, sides[1][i]])
    : names.map((name) => sides.map((fields) => fields.find((field) => field.name === name)));
}

/** @param {(Field | undefined)[]} fields A missing value is no difference, and a number differs as a whole. */
function cellsOf(fields) {
  const known = fields.flatMap((field) => field && field.spelled !== "null" ? [field] : []);
  const isPair = fields.length === 2 && known.length === 2;
  const texts = known.map(({ spelled, type }) => plain(spelled, type));
  if (isPair && known.some(({ type }) => !isNumeric(type))) {
    return markDifferences(texts[0], texts[1], known.every(({ type }) => type !== "text"));
  }
  return fields.map((field) => {
    if (!field) return "";
    if (field.type === "text" && field.spelled !== "null") return html("bdi", {}, plain(field.spelled));
    return html(isPair && texts[0] !== texts[1] ? "mark" : "span", {}, cellOf(field.spelled, field.type));
  });
}

/** @type {(records: Records, values: string[], redraw: () => void) => HTMLElement} */
export function comparison(records, values, redraw) {
  const { columns } = records.relation;
  const sides = values.map((value, column) => records.fieldsOf(column, value));
  const ids = values.map((value, i) => html("b", {}, cellOf(value, columns[i].type),
    records.keys[i] && sides[i].length === 0 ? html("small", {}, "This table has no such record.") : ""));
  return table(["", ...columns.map((_, column) => tableChooser(records, column, redraw))], [
    row(["", ...ids]),
    ...align(sides).map((fields) =>
      row([[...new Set(fields.flatMap((field) => field ? [field.name] : []))].join(" / "), ...cellsOf(fields)]))]);
}

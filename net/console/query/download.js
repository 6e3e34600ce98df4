import { html } from "../shared/dom.js";
import { plain, valuesIn } from "../shared/values.js";

/** @typedef {import("./ranking.js").Answer} Answer */

/**
 * Text that a spreadsheet would run as a formula gets an apostrophe, as with `--guard-formulas`.
 * @type {(spelled: string, type?: string) => string}
 */
function csvCell(spelled, type = "text") {
  if (spelled === "null") return "";
  if (type !== "text") return plain(spelled, type);
  return `"${plain(spelled).replace(/^(?= *[=+\-@\t\r\n])/, "'").replace(/"/g, '""')}"`;
}

/** @type {(file: string, heading: import("./answers.js").Heading, answers: Answer[]) => void} */
export function downloadCsv(file, { columns, types, certain }, answers) {
  // The probability's interval comes first, and then those of the values.
  const names = ["interval", ...columns];
  /** @param {Answer} answer */
  const intervalsOf = (answer) => [answer.interval, ...answer.value_intervals || []];
  const ranged = [...names.keys()].filter((i) => answers.some((answer) => intervalsOf(answer)[i]));
  const heading = [...columns, ...certain ? [] : ["probability"],
    ...ranged.flatMap((i) => [`${names[i]}_low`, `${names[i]}_high`])];
  /** @type {(answer: Answer, i: number) => (number | string)[]} */
  const endsOf = (answer, i) => intervalsOf(answer)[i] || ["", ""];
  const rows = answers.map((answer) => [
    ...valuesIn(answer.line).map((value, i) => csvCell(value, types[i])), ...certain ? [] : [answer.probability],
    ...ranged.flatMap((i) => endsOf(answer, i))]);
  const lines = [heading.map((name) => csvCell(JSON.stringify(name))), ...rows]
    .map((cells) => `${cells.join(",")}\r\n`);
  // The byte-order mark makes Excel read it as UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", lines.join("")], { type: "text/csv" }));
  html("a", { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

import { plain, spelledValues } from "./api.js";
import { html } from "./dom.js";

/**
 * Text that a spreadsheet would run as a formula gets an apostrophe, as with `--guard-formulas`.
 * @param {string} spelled
 */
function csvCell(spelled) {
  if (!spelled.startsWith('"')) return spelled === "null" ? "" : spelled;
  return `"${plain(spelled).replace(/^(?= *[=+\-@\t\r\n])/, "'").replace(/"/g, '""')}"`;
}

/** @type {(file: string, columns: string[], answers: import("./answers.js").Answer[], isCertain: boolean) => void} */
export function downloadCsv(file, columns, answers, isCertain) {
  // The probability's interval comes first, and then those of the values.
  const names = ["interval", ...columns];
  /** @param {import("./answers.js").Answer} answer */
  const intervalsOf = (answer) => [answer.interval, ...answer.value_intervals || []];
  const ranged = [...names.keys()].filter((i) => answers.some((answer) => intervalsOf(answer)[i]));
  const heading = [...columns, ...isCertain ? [] : ["probability"],
    ...ranged.flatMap((i) => [`${names[i]}_low`, `${names[i]}_high`])];
  /** @type {(answer: import("./answers.js").Answer, i: number) => (number | string)[]} */
  const endsOf = (answer, i) => intervalsOf(answer)[i] || ["", ""];
  const rows = answers.map((answer) => [
    ...spelledValues(answer.line), ...isCertain ? [] : [answer.probability],
    ...ranged.flatMap((i) => endsOf(answer, i))]);
  const lines = [heading.map((name) => JSON.stringify(name)), ...rows]
    .map((cells) => `${cells.map(String).map(csvCell).join(",")}\r\n`);
  // The byte-order mark makes Excel read it as UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", lines.join("")], { type: "text/csv" }));
  html("a", { href, download: file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

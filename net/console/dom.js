// All that the console shows is made here, from text nodes, so data can never become markup.

/** @typedef {Node | string} Content */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/**
 * @template {Element} E
 * @param {E} node
 * @param {Record<string, string | number>} attributes
 * @param {Content[]} children
 */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** @type {(tag: string, attributes: Record<string, string>, ...children: Content[]) => HTMLElement} */
export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: Content[]) => Element} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {Content[]} cells */
export const row = (cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));

/** @type {(heading: string[], rows: HTMLElement[]) => HTMLElement} */
export const table = (heading, rows) => html("table", {},
  html("thead", {}, html("tr", {}, ...heading.map((name) => html("th", { scope: "col" }, name)))),
  html("tbody", {}, ...rows));

/** @type {(share: number, label: string) => HTMLElement} A bar, filled from 0 to 1, and its label. */
export function gauge(share, label) {
  const bar = html("span", {});
  bar.style.width = `${100 * (share || 0)}%`;
  return html("span", { class: "gauge" }, html("span", { class: "track" }, bar), label);
}

/** @param {number | null} number */
export const rounded = (number) => number === null ? "–" : String(Number(number.toPrecision(4)));

/** @type {(item: {weight: number, log_weight?: number}) => string} */
export const weightText = ({ weight, log_weight: log }) =>
  log === undefined ? rounded(weight) : `exp(${rounded(log)})`;

/** @type {(number: number, noun: string) => string} */
export const counted = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** @param {unknown} error */
export const messageOf = (error) => error instanceof Error ? error.message : String(error);

// All that the console shows is made here, from text nodes, so data can never become markup.

import { rangeText, rounded, shortened } from "./format.js";
import { plain } from "./values.js";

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

/** @type {(width: number, height: number, label: string, parts: Element[]) => Element} */
export const picture = (width, height, label, parts) =>
  svg("svg", { width, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts);

/** @param {Content[]} cells */
export const row = (cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));

/** @type {(heading: Content[], rows: HTMLElement[]) => HTMLElement} */
export const table = (heading, rows) => html("table", {},
  html("thead", {}, html("tr", {}, ...heading.map((name) => html("th", { scope: "col" }, name)))),
  html("tbody", {}, ...rows));

/** @type {(content: Element) => HTMLElement} What is too wide scrolls, and leaves the page as it is. */
export const scrolling = (content) => html("div", { class: "wide" }, content);

/** @type {(label: Content, action: () => void) => HTMLElement} A button that looks like a link. */
export function link(label, action) {
  const button = html("button", { class: "link" }, label);
  button.onclick = action;
  return button;
}

/** @type {(label: Content, action: () => void, ...more: Content[]) => HTMLElement} */
export const choice = (label, action, ...more) => html("li", {}, link(label, action), ...more);

/** @type {(text: string) => HTMLElement} A long value is cut in the middle, and has a tooltip. */
function valueText(text) {
  const [shown] = shortened([text], 60);
  return html("bdi", shown === text ? {} : { title: text }, shown);
}

/** @type {(spelled: string, type: string) => HTMLElement} A missing value looks unlike the text "null". */
export function cellOf(spelled, type) {
  if (spelled === "null") return html("i", { class: "quiet" }, "null");
  return type === "text" ? valueText(plain(spelled)) : html("span", { class: "number" }, plain(spelled, type));
}

/** @type {(text: string) => HTMLElement} */
export const note = (text) => html("p", { class: "quiet" }, text);

/** @type {(share: number, label: string, interval?: number[]) => HTMLElement} A bar from 0 to 1. */
export function gauge(share, label, interval = undefined) {
  const bar = html("span", { class: "fill" });
  bar.style.width = `${100 * (share || 0)}%`;
  const track = html("span", { class: "track" }, bar);
  if (interval) {
    const range = track.appendChild(html("span", { class: "range" }));
    range.style.left = `${100 * interval[0]}%`;
    range.style.width = `${100 * (interval[1] - interval[0])}%`;
  }
  return html("span", { class: "gauge" }, track, html("span", {}, label));
}

/** @type {(answer: {probability: number, interval?: number[], method?: string}) => HTMLElement} */
export function probabilityGauge({ probability, interval, method }) {
  const element = gauge(probability, rounded(probability), interval);
  const kind = method === "bounds" ? "proven" : "95%";
  if (interval) element.append(html("small", {}, `${rangeText(interval)}, ${kind}`));
  element.title = String(probability);
  return element;
}

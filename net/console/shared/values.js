// A value is kept as JSON spells it, because JSON.parse would round a 64-bit integer or a decimal.

const LIST = /"values":\[((?:"(?:[^"\\]|\\.)*"|[^"\]])*)/;

/** @param {string} line The values of one answer, with commas between them. */
export const listIn = (line) => (line.match(LIST) || ["", ""])[1];

/** @param {string} list */
const split = (list) => [...list.matchAll(/"(?:[^"\\]|\\.)*"|[^,]+/g)].map(([value]) => value);

/** @param {string} line */
export const valuesIn = (line) => split(listIn(line));

/** @param {string} reply */
export const valuesInReply = (reply) => [...reply.matchAll(new RegExp(LIST, "g"))].map(([, list]) => split(list));

/** @type {(spelled: string, type?: string) => string} As a person would write it. */
export function plain(spelled, type = "") {
  if (!spelled.startsWith('"')) return spelled.replace("1e999", "inf");
  return type === "timestamp" ? JSON.parse(spelled).replace("T", " ") : JSON.parse(spelled);
}

/** @param {string} type */
export const isNumeric = (type) => /^(int|float|decimal)/.test(type);

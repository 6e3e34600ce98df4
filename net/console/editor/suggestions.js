// What could be typed next.

import { schema, signature, sqlName } from "../shared/schema.js";
import { RULES, SQL, languageOf, masked, namesIn, parametersOf } from "../shared/syntax.js";

/**
 * @typedef {{text: string, label: string}} Suggestion
 * @typedef {import("../shared/schema.js").Relation} Relation
 */

/** @type {(text: string, label?: string) => Suggestion} */
const suggest = (text, label = text.trim()) => ({ text, label });

/** @param {Relation[]} relations */
const tables = (relations) => relations.map((relation) => suggest(sqlName(relation.name), signature(relation)));

/** @type {Record<string, (relation: Relation) => boolean>} Which relations each of SQL's schemas has. */
const SCHEMAS = {
  cluster: ({ kind }) => kind === "clustering",
  possible: ({ uncertain }) => uncertain,
  source: ({ kind }) => kind !== "derived" && kind !== "view",
};

/** @param {string} text The tables that it names, each with its names there and its columns. */
function tablesIn(text) {
  const mentions =
    /(?:\b(?:from|join|into|update|using)\s+|,\s*)(\w+\.)?"?([\p{L}\p{N}_]+)"?(?=(?:\s+as)?\s+(\w+)|)/giu;
  return [...text.matchAll(mentions)].flatMap(([, prefix = "", name, alias = ""]) => schema.relations
    .filter((relation) => relation.name.toLowerCase() === name.toLowerCase())
    .map(({ columns }) => ({
      names: [name.toLowerCase(), alias.toLowerCase()],
      columns: prefix.toLowerCase() === "cluster."
        ? ["record", "first"].map((own) => ({ name: own, type: columns[0].type })) : columns,
    })));
}

/** @type {(text: string, before: string) => Suggestion[]} `before` is the code before the word being typed. */
function inSql(text, before) {
  const qualifier = (before.match(/(\w+)\.$/) || ["", ""])[1].toLowerCase();
  const columns = tablesIn(text).filter(({ names }) => !qualifier || names.includes(qualifier))
    .flatMap((table) => table.columns.map(({ name, type }) => suggest(sqlName(name), `${name}: ${type}`)));
  const inSchema = Object.entries(SCHEMAS).find(([name]) => name === qualifier);
  if (qualifier) return inSchema ? tables(schema.relations.filter(inSchema[1])) : columns;
  const sources = [...tables(schema.relations), ...Object.keys(SCHEMAS).map((name) => suggest(`${name}.`))];
  if (/\b(from|join|into|update)\s+$/i.test(before)) return sources;
  return [...columns, ...SQL.keywords.map((word) => suggest(`${word.toUpperCase()} `)),
    ...SQL.functions.map((name) => suggest(`${name}(`, `${name}(…)`)), ...sources];
}

const inRules = () => [
  ...schema.relations.map((relation) => suggest(`${relation.name}(`, signature(relation))),
  ...RULES.keywords.map((word) => suggest(`${word} `)),
  ...RULES.functions.map((name) => suggest(`${name}(`, `${name}(…)`))];

/** @type {(text: string, caret: number) => {typed: string, isQualified: boolean, suggestions: Suggestion[]}} */
export function suggestionsAt(text, caret) {
  const language = languageOf(text);
  const code = masked(text).slice(Math.max(0, caret - 200), caret);
  const [typed] = code.match(new RegExp(`\\$?${language.name.source}$`, "u")) || [""];
  const before = code.slice(0, code.length - typed.length);
  const isQualified = language === SQL && /[\p{L}_]\w*\.$/u.test(before);
  const own = isQualified ? [] : [...namesIn(text), ...parametersOf(text).map((name) => `$${name}`)];
  /** @param {string} word */
  const bare = (word) => word.toLowerCase().replace(/^"|["( ]$/g, "");
  const seen = new Set();
  const suggestions = [
    ...language === SQL ? inSql(text, before) : inRules(),
    ...text.trim() === typed ? ["SELECT ", "WITH "].map((word) => suggest(word)) : [],
    ...own.filter((name) => name !== typed).map((name) => suggest(name)),
  ].filter(({ text: word }) =>
    bare(word).startsWith(typed.toLowerCase()) && !seen.has(bare(word)) && seen.add(bare(word)));
  return { typed, isQualified, suggestions };
}

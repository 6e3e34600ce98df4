// As much of the two languages as the console needs. The server alone says what is valid.

/**
 * @typedef {{keywords: string[], functions: string[], name: RegExp, token: RegExp}} Language
 * @typedef {{kind: string, text: string}} Token Its kind is empty for spaces and punctuation.
 */

/** @param {string} list */
const words = (list) => list.trim().split(/\s+/);

/** @type {(comment: RegExp, quoted: RegExp, name: RegExp) => {name: RegExp, token: RegExp}} */
const lexicon = (comment, quoted, name) => ({
  name,
  token: new RegExp([comment, quoted, /\$[\p{L}\p{M}\p{N}_]+/u, name, /\d*\.?\d+(?:[eE][-+]?\d+)?/]
    .map(({ source }) => `(${source})|`).join("") + "\\s+|[^]", "gu"),
});
const KINDS = ["comment", "quoted", "parameter", "name", "numeral"];

/** @type {Language} */
export const RULES = {
  keywords: words("given possible cluster not like ilike is null"),
  functions: words(`count sum min max avg expected abs exp log log10 sqrt pow floor ceil round least greatest
    round_even div mod int float text concat substr replace trim lower upper length position split_part host
    coalesce date timestamp decimal interval year month day hour minute second extract date_trunc to_char`),
  ...lexicon(/\/\/.*|\/\*[^]*?(?:\*\/|$)/, /"(?:[^"\\]|\\[^])*"?|'(?:[^'\\]|\\[^])*'?/,
    /[\p{L}_][\p{L}\p{M}\p{N}_]*'*/u),
};

const USUAL_IN_SQL = words(`select from where group order having limit offset distinct as on using join left right
  inner outer full cross natural lateral and or not in is null like ilike between case when then else end union
  intersect except all any with asc desc true false cast into fetch`);

export const RESERVED_IN_SQL = [...USUAL_IN_SQL, ...words(`analyse analyze array asymmetric authorization binary both
  check collate collation column concurrently constraint create current_catalog current_date current_role
  current_schema current_time current_timestamp current_user default deferrable do for foreign freeze grant initially
  isnull leading localtime localtimestamp notnull only overlaps placing primary references returning session_user
  similar some symmetric table tablesample to trailing unique user variadic verbose window`)];

/** @type {Language} */
export const SQL = {
  keywords: [...USUAL_IN_SQL, ...words("by exists values insert update delete set recursive filter over partition")],
  functions: words(`probability expected count sum avg min max bool_and bool_or coalesce nullif least greatest abs
    round floor ceil power sqrt exp ln length lower upper substring concat replace trim split_part regexp_replace
    extract date_trunc to_char now row_number rank dense_rank generate_series`),
  ...lexicon(/--.*|\/\*[^]*?(?:\*\/|$)/, /'(?:[^']|'')*'?|"(?:[^"]|"")*"?|\$\$[^]*?(?:\$\$|$)/,
    /[\p{L}_][\p{L}\p{M}\p{N}_]*/u),
};

/** @type {(text: string, language?: Language) => Token[]} */
export const tokensOf = (text, language = languageOf(text)) => [...text.matchAll(language.token)]
  .map(([own, ...groups]) => ({ kind: KINDS[groups.findIndex((group) => group)] || "", text: own }));

/** @type {(text: string, language?: Language) => string} With spaces for comments, and a ~ for what is quoted. */
export const masked = (text, language = languageOf(text)) => tokensOf(text, language)
  .map(({ kind, text: own }) => kind === "comment" ? " ".repeat(own.length)
    : kind === "quoted" ? "~".repeat(own.length) : own).join("");

/** @type {(text: string) => Language} A rule may define a relation named Select. */
export function languageOf(text) {
  const code = masked(text, SQL);
  const isSql = /^[\s(]*(select|with|values|table|insert|update|delete)\b/i.test(code) || /^\s*--/.test(text);
  return isSql && !code.includes(":-") ? SQL : RULES;
}

/** @param {string} text */
export const isChange = (text) => languageOf(text) === SQL && /(^|[;)])\s*(insert|update|delete)\s/i.test(masked(text));

/** @type {(text: string, kind: string) => string[]} */
const distinctTokens = (text, kind) =>
  [...new Set(tokensOf(text).filter((token) => token.kind === kind).map((token) => token.text))];

/** @param {string} text */
export const namesIn = (text) => distinctTokens(text, "name");

/** @param {string} text */
export const parametersOf = (text) => distinctTokens(text, "parameter").map((name) => name.slice(1));

/** @param {string} query The body of each of its givens. */
export const givensOf = (query) => languageOf(query) === SQL ? []
  : [...masked(query).matchAll(/((?:^|\.(?!\d))\s*given\s+)((?:[^.]|\.\d)+)/g)]
    .map(({ 0: whole, 1: start, index = 0 }) => query.slice(index + start.length, index + whole.length).trim());

/** @param {string} query The names that an aggregate in the head of a rule, or an equality, gives values to. */
export function aggregateNames(query) {
  if (languageOf(query) === SQL) {
    const aliased = /(?<!expected\s*\(\s*)\b(?:count|sum|min|max|avg)\s*\((?:[^()]|\([^()]*\))*\)\s*(?:as\s+)?(\w+)/gi;
    return [...[...masked(query).matchAll(aliased)].map(([, name]) => name), "count", "sum", "min", "max", "avg"];
  }
  // Each aggregate becomes a #, and then atoms hold no parentheses that matter.
  const text = masked(query).replace(/\b(count|sum|min|max|avg)\s*\((?:[^()]|\([^()]*\))*\)/g, "#");
  const atoms = [...text.matchAll(/([^\s,.():-]+)\(([^()]*)\)/g)]
    .map(([, name, terms]) => ({ name, terms: terms.split(",").map((term) => term.trim()) }));
  const passed = atoms.filter(({ name }) => name !== "expected").flatMap((head) => atoms
    .filter(({ name }) => name === head.name).flatMap(({ terms }) => terms.filter((_, i) => head.terms[i] === "#")));
  return [...passed, ...[...text.matchAll(/(\w+)\s*=\s*#|#\s*=\s*(\w+)/g)].map((match) => match[1] || match[2])];
}

// As much of the language as the console needs. The server alone says what is valid.

export const KEYWORDS = ["given", "possible", "cluster", "not", "like", "ilike"];
export const FUNCTIONS = `count sum min max avg expected abs exp log log10 sqrt pow floor ceil round least
  greatest round_even div mod int float text concat substr replace trim lower upper length
  position split_part host`.split(/\s+/);

export const NAME = /\$?[\p{L}_][\p{L}\p{M}\p{N}_]*'*/u;
const HIDDEN = /\/\/.*|\/\*[^]*?(?:\*\/|$)|"(?:[^"\\]|\\[^])*"?|'(?:[^'\\]|\\[^])*'?/;
const TOKEN = new RegExp(`(${NAME.source})|${HIDDEN.source}`, "gu");

/** @param {string} text With a ~ for each character of its comments and quoted texts. */
export const masked = (text) => text.replace(TOKEN, (token, name) => name || "~".repeat(token.length));

/** @param {string} text */
export const namesIn = (text) => [...new Set(masked(text).match(new RegExp(NAME, "gu")))];

/** @param {string} text */
export const parametersOf = (text) => namesIn(text).filter((name) => name[0] === "$").map((name) => name.slice(1));

/** @param {string} query Its givens, and the rules that they read. */
export function evidenceOf(query) {
  const statements = [...masked(query).matchAll(/(?:[^.]|\.\d)+\.?/g)]
    .map(({ 0: { length }, index = 0 }) => query.slice(index, index + length));
  const wanted = new Set([""]);
  /** @param {string} statement */
  const isWanted = (statement) => namesIn(statement).includes("given") ||
    wanted.has(namesIn(statement).filter((name) => name !== "maybe")[0]);
  for (let known = 0; known < wanted.size;) {
    known = wanted.size;
    for (const name of statements.filter(isWanted).flatMap(namesIn)) wanted.add(name);
  }
  return statements.filter(isWanted).join("");
}

/** @param {string} query The names that an aggregate in the head of a rule, or an equality, gives values to. */
export function aggregateNames(query) {
  // Each aggregate becomes a #, and then atoms hold no parentheses that matter.
  const text = masked(query).replace(/\b(count|sum|min|max|avg)\s*\((?:[^()]|\([^()]*\))*\)/g, "#");
  const atoms = [...text.matchAll(/([^\s,.():-]+)\(([^()]*)\)/g)]
    .map(([, name, terms]) => ({ name, terms: terms.split(",").map((term) => term.trim()) }));
  const passed = atoms.filter(({ name }) => name !== "expected").flatMap((head) => atoms
    .filter(({ name }) => name === head.name).flatMap(({ terms }) => terms.filter((_, i) => head.terms[i] === "#")));
  return [...passed, ...[...text.matchAll(/(\w+)\s*=\s*#|#\s*=\s*(\w+)/g)].map((match) => match[1] || match[2])];
}

// Queries to start from, made from the model's relations.

import { answerRule, atom, schema, sqlName, variablesOf } from "../shared/schema.js";

const MOST_EXAMPLES = 8;
/** No example reads all of a relation that is larger. */
const FEW_ROWS = 1000;

/**
 * @typedef {import("../shared/schema.js").Relation} Relation
 * @typedef {{title: string, relation: Relation, sql: string, rules: string}} Example A parameter is named after the
 *   variable of a column.
 */

/** @type {(relation: Relation) => string[][]} Each has a title, its SQL and its rules. */
function aboutClusters(relation) {
  const { name, rows } = relation;
  const [first] = variablesOf(relation);
  const clusters = `cluster.${sqlName(name)}`;
  return [
    ["the cluster of one record",
      `SELECT other.record FROM ${clusters} own JOIN ${clusters} other USING (first) WHERE own.record = $${first}`,
      answerRule(["other"], `cluster ${name}($${first}, first), cluster ${name}(other, first)`)],
    ...rows > FEW_ROWS ? [] : [["the number of clusters", `SELECT count(DISTINCT first) FROM ${clusters}`,
      answerRule(["count(first)"], `cluster ${name}(_, first)`)]]];
}

/** @type {(relation: Relation) => string[][]} */
function aboutTuples(relation) {
  const { name, rows, uncertain } = relation;
  const variables = variablesOf(relation);
  const [first, ...rest] = variables;
  const from = `FROM ${sqlName(name)}`;
  const columns = relation.columns.map((column) => sqlName(column.name));
  const tests = columns.map((column, i) => `${column} = $${variables[i]}`);
  const tuple = atom(name, variables.map((variable) => `$${variable}`));
  const group = atom(name, [`$${first}`, ...rest]);
  const others = columns.slice(1).join(", ");
  const all = rows > FEW_ROWS ? []
    : [[`all of ${name}`, `SELECT * ${from}`, answerRule(variables, atom(name, variables))]];
  if (!first) return all;
  const one = [`one tuple of ${name}`, `SELECT * ${from} WHERE ${tests[0]}`, answerRule([], tuple)];
  if (rest.length === 0) return [...all, one];
  const some = [`${name} for one ${first}`, `SELECT ${others} ${from} WHERE ${tests[0]}`, answerRule(rest, group)];
  return !uncertain ? [...all, some] : [...all, some,
    [`a count of ${name}`, `SELECT count(*) ${from} WHERE ${tests[0]}`, answerRule([`count(${rest[0]})`], group)],
    [`${name} under evidence`,
      `SELECT ${others}, probability(given => EXISTS (SELECT 1 ${from} WHERE ${tests.join(" AND ")}))\n` +
      `${from} WHERE ${tests[0]}`,
      `${answerRule(rest, group)}\ngiven ${tuple}.`]];
}

/** @returns {Example[]} */
export function examples() {
  const filled = schema.relations.filter(({ kind, rows }) => kind !== "view" && rows > 0);
  const uncertain = filled.filter((relation) => relation.uncertain);
  const subjects = uncertain.length > 0 ? uncertain : filled;
  const each = Math.max(2, Math.floor(MOST_EXAMPLES / subjects.length));
  return subjects.flatMap((relation, i) =>
    [...aboutTuples(relation), ...relation.kind === "clustering" ? aboutClusters(relation) : []]
      .slice(0, i === 0 ? MOST_EXAMPLES : each).map(([title, sql, rules]) => ({ title, relation, sql, rules })))
    .slice(0, MOST_EXAMPLES);
}

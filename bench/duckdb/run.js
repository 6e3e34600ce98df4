// Runs a script in a new DuckDB file. Prints its seconds, and then the rows of each table named.
// Usage: node run.js SCRIPT DATABASE [TABLE]...

import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";

/** @type {string[]} */
const [script, database, ...tables] = process.argv.slice(2);

async function main() {
  const start = Date.now();
  // The script's own checkpoint is then the only one.
  const settings = { checkpoint_threshold: "100GB", autoinstall_known_extensions: "false" };
  const connection = await (await DuckDBInstance.create(database, settings)).connect();
  await connection.run(readFileSync(script, "utf8"));
  console.log((Date.now() - start) / 1000);
  for (const table of tables) {
    console.log(String((await connection.runAndReadAll(`SELECT count(*) FROM ${table}`)).getRows()[0][0]));
  }
}

main();

"""A small random model, with each of its worlds as a schema of PostgreSQL."""

import itertools
import json
import math
import subprocess
import sys

from support.programs import SOURCE

sys.path.append(str(SOURCE / "bench"))
import postgres  # noqa: E402, F401

COLUMNS = {
    "R": [("a", "int"), ("b", "int")],
    "C": [("a", "int"), ("b", "int"), ("t", "text")],
    "S": [("b", "int"), ("t", "text"), ("m", "decimal")],
    "L": [("a", "int"), ("b", "int")],
    "D": [("a", "int"), ("d", "date"), ("m", "decimal"), ("f", "bool")],
}
CELLS = {
    "int": [1, 1, 2, 2, 3, None],
    "text": ["a", "b", "ab", None],
    "decimal": ["0.10", "0.20", "-2.25", None],
    "date": ["2024-01-31", "2024-02-29", "2023-12-31", None],
    "bool": ["true", "false", None],
}
RUN = """
CREATE FUNCTION public.in_each(query text, worlds int) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE rows jsonb; every jsonb := '[]';
BEGIN
  FOR world IN 0 .. worlds - 1 LOOP
    PERFORM set_config('search_path', 'w' || world || ', certain', true);
    EXECUTE 'SELECT coalesce(jsonb_agg(t), ''[]'') FROM (' || query || ') t' INTO rows;
    every := every || jsonb_build_array(rows);
  END LOOP;
  RETURN every;
EXCEPTION WHEN OTHERS THEN RETURN to_jsonb(SQLERRM);
END $$;
"""


def declaration(table):
    spelled = {"decimal": "decimal(2)"}
    return f"{table}({', '.join(f'{n}: {spelled.get(k, k)}' for n, k in COLUMNS[table])})"


def creation(schema, table, rows):
    spelled = {"decimal": "numeric(9, 2)"}
    columns = ", ".join(f"{name} {spelled.get(kind, kind)}" for name, kind in COLUMNS[table])
    script = f"CREATE TABLE {schema}.{table} ({columns});"
    for row in rows:
        cells = ", ".join("NULL" if cell is None else f"'{cell}'" for cell in row)
        script += f"INSERT INTO {schema}.{table} VALUES ({cells});"
    return script


class Worlds:
    """R and S are uncertain and tied by a view, L is a choice, and C and D are certain."""

    def __init__(self, random, server, database):
        def rows(table, count):
            found = {}
            while len(found) < count:
                found[tuple(random.choice(CELLS[kind]) for _, kind in COLUMNS[table])] = None
            return list(found)

        self.certain = {"C": rows("C", 4), "D": rows("D", 3)}
        self.chances = {
            table: {row: random.choice([0.2, 0.5, 0.7, 0.9]) for row in rows(table, count)}
            for table, count in (("R", 3), ("S", 2))
        }
        self.chances["L"] = {(1, 2): 0.25, (1, random.choice([1, 3])): 0.75}
        self.factor = random.choice([0, 0.25, 1, 3])
        weighed = [(world, self.weight(world)) for world in self.subsets()]
        total = sum(weight for _, weight in weighed)
        self.probabilities = [weight / total for _, weight in weighed if weight]

        script = f"CREATE DATABASE {database};\n\\connect {database}\n{RUN}CREATE SCHEMA certain;"
        script += "".join(creation("certain", *own) for own in self.certain.items())
        for i, world in enumerate(world for world, weight in weighed if weight):
            script += f"CREATE SCHEMA w{i};"
            script += "".join(creation(f"w{i}", *own) for own in world.items())
        server.psql(script)
        self.psql = subprocess.Popen(
            server.client("psql") + ["-XqAt", "-v", "ON_ERROR_STOP=1", database],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        )

    def subsets(self):
        tuples = [(table, row) for table, rows in self.chances.items() for row in rows]
        for truths in itertools.product([False, True], repeat=len(tuples)):
            chosen = list(itertools.compress(tuples, truths))
            yield {table: [row for own, row in chosen if own == table] for table in self.chances}

    def weight(self, world):
        if len(world["L"]) != 1:
            return 0
        weight = self.chances["L"][world["L"][0]]
        for table in "RS":
            chances = self.chances[table].items()
            weight *= math.prod(p if row in world[table] else 1 - p for row, p in chances)
        joined = {r[1] for r in world["R"]} & {s[0] for s in world["S"]} - {None}
        return weight * self.factor ** len(joined)

    def write_model(self, folder):
        tables = {name: dict.fromkeys(rows, 1) for name, rows in self.certain.items()}
        for table, rows in {**tables, **self.chances}.items():
            lines = [[name for name, _ in COLUMNS[table]] + ["p"]]
            lines += [["" if c is None else str(c) for c in (*row, p)] for row, p in rows.items()]
            (folder / f"{table}.csv").write_text("".join(",".join(own) + "\n" for own in lines))
        model = [f'table {declaration(table)} from "{table}.csv".' for table in "CD"]
        model += [f'uncertain {declaration(table)} [p = p] from "{table}.csv".' for table in "RS"]
        model.append('choice L(a: int | b: int) [p = p] from "L.csv".')
        model.append(f"view V(b) [{self.factor}] :- R(_, b), S(b, _, _).")
        (folder / "model.mv").write_text("\n".join(model))
        return folder / "model.mv"

    def rows_in_each(self, query):
        """A list of rows for each world, or PostgreSQL's message."""
        self.psql.stdin.write(f"SELECT in_each($q${query}$q$, {len(self.probabilities)});\n")
        self.psql.stdin.flush()
        reply = json.loads(self.psql.stdout.readline())
        if isinstance(reply, str):
            return reply
        return [[tuple(row.values()) for row in rows] for rows in reply]

    def close(self):
        self.psql.communicate()

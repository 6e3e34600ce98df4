"""Runs random SELECTs in PostgreSQL in every world, and compares what mvdb says of them.

For a longer run, set SQL_SEEDS to a range, such as 100-200. Each seed is a model and its queries.
"""

import json
import math
import os
import random
import subprocess
import tempfile
import unittest
from collections import Counter
from pathlib import Path

from sql.random_queries import Generator, shrunk
from sql.worlds import Worlds, postgres
from support.programs import MVDB

QUERIES_PER_MODEL = 100
# PostgreSQL may never reach a row for which a subquery has two.
MAY_BE_REFUSED = "can return more than one row"


def rounded(row):
    return tuple(round(cell, 9) + 0.0 if type(cell) in (int, float) else cell for cell in row)


def by_world(worlds, rows_in_each):
    chances = Counter()
    for probability, rows in zip(worlds.probabilities, rows_in_each):
        chances.update(dict.fromkeys(map(rounded, rows), probability))
    return chances


def measured(worlds, rows_in_each, evidence_in_each):
    """For each value of the first column, its probability, and the mean count and sum."""
    kept = [own for own in zip(worlds.probabilities, rows_in_each, evidence_in_each) if own[2]]
    total = sum(own[0] for own in kept)
    sums = {}
    for probability, rows, _ in kept:
        for key in {row[0] for row in rows}:
            values = [row[1] or 0 for row in rows if row[0] == key]
            sums[key] = [
                before + probability / total * own
                for before, own in zip(sums.get(key, [0] * 3), [1, len(values), sum(values)])
            ]
    return {rounded([key]): own for key, own in sums.items()}


def are_near(got, want):
    return got.keys() == want.keys() and all(
        math.isclose(a, b, abs_tol=1e-9) for key in got for a, b in zip(got[key], want[key])
    )


class Trial:
    """`fault` is None if both agree, and `skipped` is true if PostgreSQL gives an error."""

    def __init__(self, generator, worlds, database):
        self.fault, self.skipped, self.has_rows = None, True, False
        form = generator.pick(["rows"] * 5 + ["probability"] + ["expected"] * 2)
        types = generator.types() if form == "rows" else [generator.type(), "int"]
        self.sql = generator.query(types, [])
        rows = worlds.rows_in_each(self.sql)
        has_evidence = form != "rows" and generator.one_in(2)
        evidence = generator.query(["int"], []) if has_evidence else "SELECT 1"
        holds = worlds.rows_in_each(evidence) if has_evidence else [True] * len(rows)
        if isinstance(rows, str) or isinstance(holds, str) or not any(holds):
            return
        given = [f"given => EXISTS ({evidence})"] * has_evidence
        if form == "probability":
            self.sql = f"SELECT c0, probability({''.join(given)}) FROM ({self.sql}) q"
        elif form == "expected":
            means = [f"expected({', '.join([own, *given])})" for own in ("count(*)", "sum(c1)")]
            self.sql = f"SELECT c0, {', '.join(means)} FROM ({self.sql}) q GROUP BY c0"

        command = [MVDB, "query", database, "-", "--format", "json"]
        done = subprocess.run(command, input=self.sql, capture_output=True, text=True, timeout=120)
        self.skipped, self.has_rows = MAY_BE_REFUSED in done.stderr, any(rows)
        if done.returncode:
            self.fault = None if self.skipped else done.stderr or f"exit {done.returncode}"
            return
        reply = json.loads(done.stdout)
        answers = reply["answers"]
        if form != "rows":
            part = slice(0, 1) if form == "probability" else slice(1, 3)
            want = {key: own[part] for key, own in measured(worlds, rows, holds).items()}
            got = {rounded(own["values"][:1]): own["values"][1:] for own in answers}
        elif reply.get("certain"):
            want = {row: [count] for row, count in Counter(map(rounded, rows[0])).items()}
            counts = Counter(rounded(own["values"]) for own in answers)
            got = {row: [count] for row, count in counts.items()}
        else:
            want = {row: [p] for row, p in by_world(worlds, rows).items()}
            got = {rounded(own["values"]): [own["probability"]] for own in answers}
        has_repeats = len(got) < len(answers) and not (form == "rows" and reply.get("certain"))
        if has_repeats or not are_near(got, want):
            self.fault = f"got {answers}\nwant {want}"


class RandomSql(unittest.TestCase):
    def test_each_query_agrees_with_postgresql_in_every_world(self):
        first, last = map(int, os.environ.get("SQL_SEEDS", "1-8").split("-"))
        tally = Counter()
        with postgres.cluster() as server:
            for seed in range(first, last + 1):
                with tempfile.TemporaryDirectory() as folder, self.subTest(seed=seed):
                    self.try_model(seed, server, Path(folder), tally)
        print(dict(tally))
        self.assertGreater(tally["with rows"], QUERIES_PER_MODEL * (last + 1 - first) / 2)

    def try_model(self, seed, server, folder, tally):
        source = random.Random(seed)
        worlds = Worlds(source, server, f"model{seed}")
        self.addCleanup(worlds.psql.kill)
        database = folder / "db"
        subprocess.run(
            [MVDB, "build", worlds.write_model(folder), database], check=True, capture_output=True
        )

        def trial_of(choices):
            return Trial(Generator(choices), worlds, database)

        for _ in range(QUERIES_PER_MODEL):
            generator = Generator(random=source)
            trial = Trial(generator, worlds, database)
            tally["skipped" if trial.skipped else "with rows" if trial.has_rows else "empty"] += 1
            if trial.fault:
                small = trial_of(shrunk(generator.choices, lambda own: trial_of(own).fault))
                self.fail(f"{small.sql}\n{small.fault}\n{worlds.certain}\n{worlds.chances}")
        worlds.close()

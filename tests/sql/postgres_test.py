"""Each line of expressions.sql gives the same rows in mvdb and in PostgreSQL, or fails in both."""

import json
import subprocess
import tempfile
import unittest
from pathlib import Path

from sql.worlds import postgres
from support.programs import MVDB, build


def comparable(rows):
    """Numbers agree to 12 digits, and no number is a bool."""
    return [
        [f"{float(cell):.12g}" if type(cell) in (int, float) else repr(cell) for cell in row]
        for row in rows
    ]


class Expressions(unittest.TestCase):
    def test_each_line_means_what_it_does_in_postgresql(self):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        ours = [MVDB, "query", build(folder, "R(1)."), "--format", "json"]
        theirs = self.enterContext(postgres.cluster()).client("psql") + ["-XqAt", "-c"]
        for line in Path(__file__).with_name("expressions.sql").read_text().splitlines():
            as_json = f"SET timezone = 'UTC'; SELECT row_to_json(t) FROM ({line}) t"
            got = subprocess.run([*ours, line], capture_output=True, text=True)
            want = subprocess.run([*theirs, as_json], capture_output=True, text=True)
            with self.subTest(line):
                self.assertEqual(got.returncode, 2 * want.returncode, got.stderr + want.stderr)
                answers = json.loads(got.stdout)["answers"] if got.returncode == 0 else []
                rows = [json.loads(row, object_pairs_hook=list) for row in want.stdout.splitlines()]
                self.assertEqual(
                    comparable(answer["values"] for answer in answers),
                    comparable([cell for _, cell in row] for row in rows),
                )

"""`mvdb shell` at a real terminal, and with a script."""

import os
import pty
import select
import subprocess
import tempfile
import termios
import time
import unittest
from pathlib import Path

from support.programs import MVDB, SOURCE, build, eventually

VARIABLES = {
    "TERM": "xterm",
    "LSAN_OPTIONS": f"suppressions={SOURCE}/tests/cli/libedit_leaks.txt:fast_unwind_on_malloc=0",
}


class Shell(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.database = build(self.folder, "uncertain Rain('é') [p = 0.25]. Range(1). Sun(1).")

    def start(self):
        self.pid, self.terminal = pty.fork()
        if self.pid == 0:
            os.execve(MVDB, [MVDB, "shell", self.database], {"HOME": self.folder, **VARIABLES})
        self.screen = b""
        self.exchange("", "mvdb> ")

    def press(self, keys):
        """The prompt can show before line mode ends, and line mode swallows control keys."""
        if keys != "\x03":
            eventually(lambda: not termios.tcgetattr(self.terminal)[3] & termios.ICANON)
        os.write(self.terminal, keys.encode())

    def exchange(self, keys, *expected):
        """Types, and reads on through each expected text."""

        def shows(text):
            if text not in self.screen and select.select([self.terminal], [], [], 0)[0]:
                self.screen += os.read(self.terminal, 1 << 16)
            return text in self.screen

        self.press(keys)
        for text in map(str.encode, expected):
            eventually(lambda: shows(text), lambda: (text, self.screen))
            self.screen = self.screen.partition(text)[2]

    def finish(self, keys="\x04"):
        self.press(keys)
        ended = eventually(lambda: os.waitid(os.P_PID, self.pid, os.WEXITED | os.WNOHANG))
        self.assertEqual((ended.si_code, ended.si_status), (os.CLD_EXITED, 0))
        os.close(self.terminal)

    def test_editing_completion_and_history(self):
        self.start()
        self.exchange("() :- R\t\t", "Rain(  Range(")
        self.exchange("i\t'é')\x01Q\n", "0.25", "mvdb> ")
        keys = "Q() :- xain\x1b[15~\x1bOP\x1b[1;5D\x1b[3~R\x1b[1;5C('é')\n"
        self.exchange(keys, "0.25", "mvdb> ")
        self.exchange("Q(x) :- Son(x)\n", "did you mean 'Sun'", "mvdb> ")
        self.finish()
        self.start()
        self.exchange("\x10\x10\n", "0.25", "mvdb> ")
        self.finish()

    def test_ctrl_c_cancels_a_query_or_a_line_and_not_the_shell(self):
        self.start()
        self.exchange("Q() :- 1 <= x <= 9999999, 1 <= y <= 9999999, x + y < 0\n", "y < 0", "\n")
        time.sleep(0.5)
        self.exchange("\x03", "error: cancelled", "mvdb> ")
        self.exchange("half a line", "line")
        time.sleep(0.5)
        self.exchange("\x03", "mvdb> ")
        self.exchange("Q() :- not Rain(_)\n", "0.75", "mvdb> ")
        self.finish()

    def test_a_paste_is_one_query_with_its_givens_and_helpers(self):
        self.start()
        self.press("W() :- Rain(_)\nQ() :-\n\tW()  // wet?\n\ngiven not Rain('é').\n")
        self.exchange("", "probability")
        self.exchange("", "-\r\n0\r\n", "mvdb> ")
        self.assertNotIn(b"probability", self.screen)
        self.exchange("Q(x) :- 1 <= x <= 1000\n", "the likeliest 20, and 980 more", "mvdb> ")
        self.exchange("help\n", "\\timing", "mvdb> ")
        self.finish("exit\n")

    def script(self, text):
        command = [MVDB, "shell", self.database]
        return subprocess.run(command, input=text, capture_output=True, encoding="utf-8")

    def test_a_script_keeps_its_queries_apart(self):
        done = self.script(
            "\\format csv\nQ() :- Rain(_).\n\nQ() :- Rain(_)\ngiven Rain(_)\n"
            "Q() :- not Rain('//').\n"
            "P(1).\nP(y) :- P(x), y = x + 1, y < 3.\nA(sum(x)) :- P(x).\n"
            "\\limit 1\nQ(x) :- 1 <= x <= 3\n\\format table\n\\timing on\n\\map Rain given Rain(_)"
        )
        rows = [line for line in done.stdout.splitlines() if "probability" not in line]
        self.assertEqual(rows[:-1], ["0.25", "1.0", "1.0", "3,1.0", "1,1.0", 'Rain("é").'])
        self.assertRegex(rows[-1], r"time: [\d.]+ ms")
        self.assertIn("2 more", done.stderr)

    def test_sql_goes_on_until_its_semicolon(self):
        done = self.script(
            "\\format csv\n-- why; not\nSELECT 'a;\n\n b' AS x, -- it's;\n2 AS y\n; VALUES (3);"
            "select 4 z\n\\set 1 5\nSelect(x,\n x) :- Sun(x)\nSELECT $1 + 1 AS n"
        )
        want = 'x,y\n"a;\n\n b",2\ncolumn1\n3\nz\n4\nx_,x,probability\n1,1,1.0\nn\n6\n'
        self.assertEqual((done.stdout, done.stderr), (want, ""))
        self.assertIn("0.25 with", self.script("\\explain SELECT *\nFROM rain;").stdout)

    def test_lines_with_evidence_mean_what_they_do_as_one_query(self):
        for text in (
            "H() :- Rain(_).\ngiven H().\nQ() :- Rain(_).",
            "Q(1) :- Rain(_).\nQ(2) :- not Rain(_).\n/* why, see http://x\n*/\ngiven\n  Rain(_).",
            "given Rain(_).\n\nH() :- Rain(_).\nQ() :- H().",
            "Q() :- Rain(_).\ngiven Sun(1).\nH() :- Rain(_).\ngiven H().",
        ):
            whole = subprocess.run([MVDB, "query", self.database, text], stdout=subprocess.PIPE)
            lines = self.script("\\format csv\n\\set $x a,\n" + text)
            self.assertEqual((lines.stdout, lines.stderr), (whole.stdout.decode(), ""))
        self.assertIn("0.25 with", self.script("H() :- Rain(_).\n\\explain Q() :- H().").stdout)

    def test_text_cannot_disturb_a_table_or_a_caret(self):
        done = self.script(f'Q("{"界" * 500}z", "a\u202eb") :- Sun(1)\nQ() :- "界\u202e" = Son(1)')
        self.assertIn(f"{'界' * 19}…{'界' * 9}z  a\\u202eb", done.stdout)
        line, caret = done.stderr.splitlines()[-2:]
        self.assertEqual(len(caret) - 1, line.index("Son") + 1)
        self.assertNotIn("\u202e", done.stdout + done.stderr)

    def test_a_script_stops_at_its_first_fault(self):
        script = "\\set x é\n\\relations\nQ() :-\n Rain($x).\n"
        script += "\\explain Q(x) :- Rain(x)\n\\modl\n\\help\n"
        done = self.script(script)
        self.assertRegex(done.stdout, r"(?s)Rain +uncertain.*\n0.25\n.*0.25 without")
        self.assertNotIn("Ctrl-C", done.stdout)
        self.assertIn("did you mean", done.stderr)
        self.assertEqual(done.returncode, 2)

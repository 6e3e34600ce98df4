"""The manual's walk-through."""

import doctest
import re
import shutil

from support.programs import SOURCE


def test_the_walk_through_prints_what_it_shows(tmp_path, monkeypatch):
    shutil.copytree(SOURCE / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = re.sub(r"(?m)^```.*", "", (SOURCE / "docs/guides/python.md").read_text())
    examples = doctest.DocTestParser().get_doctest(
        text, {}, "python.md", "docs/guides/python.md", 0
    )
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.failed == 0 and outcome.attempted > 10

"""A probabilistic database: uncertain tables, weighted rules, and exact probabilities.

    db = mvdb.build("matching.mv", "matching.db", tables={"Pair": frame})
    db.query("Q(b) :- Match($a, b)", params={"a": 2}).to_pandas()

`build`, `rebuild`, `plan`, `learn` and `score` work on a model. `open` and `connect` give a
`Reader` of a database in a folder or on a server, which also takes changes if it is writable. A
failure is an `Error`.
"""

from ._building import build, learn, plan, rebuild, score
from ._changes import Changeable, Transaction
from ._engine import version as __version__
from ._errors import Caution, Error
from ._local import Database, open
from ._reader import Reader
from ._remote import Connection, connect
from ._reports import BuildReport, ChangeReport, Fit, Param, Plan, Schema, Score
from ._results import Answer, Explanation, Explanations, Result, Stream, Worlds
from ._table import Table

__all__ = [
    "Answer",
    "BuildReport",
    "Caution",
    "ChangeReport",
    "Changeable",
    "Connection",
    "Database",
    "Error",
    "Explanation",
    "Explanations",
    "Fit",
    "Param",
    "Plan",
    "Reader",
    "Result",
    "Schema",
    "Score",
    "Stream",
    "Table",
    "Transaction",
    "Worlds",
    "__version__",
    "build",
    "connect",
    "learn",
    "open",
    "plan",
    "rebuild",
    "score",
]

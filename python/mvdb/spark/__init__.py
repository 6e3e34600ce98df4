"""Answers over Spark DataFrames that outgrow one machine.

    answers = mvdb.spark.query(model, "Q(a, b) :- Match(a, b)", tables={"Pair": pairs},
                               linked={"Pair": ("a", "b")})

The rows of the large tables are cut into shards by a key. Spark moves them, and mvdb builds and
answers each shard inside an executor, where it must be installed too.
"""

from ._jobs import map, query

__all__ = ["map", "query"]

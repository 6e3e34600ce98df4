"""The proof that lets mvdb.spark cut a model into shards. It needs no Spark."""

import json

import mvdb
import pytest
from mvdb import _engine

BASE = """
    table Pair(block: int, a: int, b: int, w: float) from "p".
    table Verdict(block: int, a: int, b: int) from "v".
    table Name(id: int, name: text) from "n".
    uncertain Good(id: int) [0.5] from "g".
    uncertain M(k, a, b) [w] :- Pair(k, a, b, w).
"""
BY = {"Pair": ["block"]}
BOTH = {"Pair": ["block"], "Verdict": ["block"]}
LINKED = {"Pair": ["a", "b"]}
ALL = "Q(k, a, b) :- M(k, a, b)"
CLUSTERING = "clustering C(a, b) [w] :- Pair(_, a, b, w)."
PROVEN = [
    ("view V(k, a) [2] :- M(k, a, b), M(k, a, c), b < c.", ALL, BY),
    ("view V(a, b, c) [2] :- M(_, a, b), M(_, c, b).", ALL, LINKED),
    ("view V() [0] :- M(k, a, _), M(j, _, a), k = j.", ALL, BY),
    ("view V(a) [2] :- Good(a), Good(a + 1).", "Q(k, n) :- M(k, a, _), Good(a), Name(a, n)", BY),
    ("choice O(k | a) [1] :- Pair(k, a, _, _). maybe P(k) [0.5] :- O(k, _).", "Q(k) :- P(k)", BY),
    ("observe M(k, a, b) :- Verdict(k, a, b).", ALL, BOTH),
    ("Unused(count(a)) :- Pair(_, a, _, _).", "Q(k, count(a)) :- M(k, a, _), not M(k, _, a)", BY),
    ("", "R(a, b) :- M(_, a, b). R(a, c) :- R(a, b), R(b, c). Q(a, b) :- R(a, b)", LINKED),
    ("", "Q(a) :- M(7, a, _). given Good(1).", BY),
    (CLUSTERING, "Q(f, count(a)) :- cluster C(a, f)", LINKED),
    (CLUSTERING, "SELECT record, first FROM cluster.C", LINKED),
    ("", "SELECT k, expected(count(*)) FROM M GROUP BY k", BY),
    ("", "SELECT w FROM Pair p LEFT JOIN Verdict v USING (block, a)", BOTH),
    ("", "SELECT k, (SELECT max(b) FROM M WHERE k = o.k) FROM M o", BY),
    (
        "",
        "SELECT k, rank() OVER (PARTITION BY k ORDER BY p) "
        "FROM (SELECT k, a, probability() p FROM M) t",
        BY,
    ),
]
REFUSED = [
    (
        "view V(a, b) [2] :- M(_, a, b), M(_, b, a).",
        ALL,
        BY,
        "the view V .* joins M with M on no key",
    ),
    ("view V(a) [2] :- M(_, a, _).", ALL, BY, "the view V .* its head has no key"),
    ("view V(k, a) [2] :- M(k, a, _), Good(a).", ALL, BY, "tuples that all keys share"),
    ("D(k) :- M(k, a, _), Good(a). view V(k) [0] :- D(k).", ALL, BY, "tuples that all keys share"),
    ("view V(k) [0] :- M(k, _, _), M(k + 1, _, _).", ALL, BY, "on no key"),
    ("choice O(a | k) [1] :- Pair(k, a, _, _).", "Q(k) :- O(_, k)", BY, "chooses among"),
    (CLUSTERING, "Q(a, b) :- C(a, b)", {"Pair": ["a"]}, "a cluster may have records of both"),
    ("observe M(k, a, b) :- Verdict(k, a, b).", ALL, BY, "verdicts do not have the key"),
    ("", "Q(a, b) :- M(_, a, b)", BY, "query:1:1: the rule for Q .* its head has no key"),
    ("", "Q(count(a)) :- M(7, a, _)", BY, "its head has no key"),
    ("", "Q() :- M(7, _, _)", BY, "its head has no key"),
    ("", "Q(k) :- Name(k, _), not M(k, _, _)", BY, "every shard would make its rows"),
    ("", "Q(k) :- M(k, a, _), not M(_, _, a)", BY, "negates M on no key"),
    ("", "Q(k, a) :- M(k, a, _). Q(a, k) :- M(k, a, _)", BY, "do not all have a key in one column"),
    ("", "Q(k) :- M(k, _, _). given M(1, 2, 3).", BY, "evidence on a large table"),
    ("", "Q(n) :- Name(_, n)", BY, "reads no large table"),
    ("view V(a) [0] :- M(_, a, _).", "SELECT a FROM possible.V", BY, "may span two keys"),
    ("", "SELECT k, current_date FROM M", BY, "its own current time"),
    ("", "SELECT k FROM M LIMIT 3", BY, "LIMIT"),
    ("", "SELECT DISTINCT a FROM Pair", BY, "this query may span two keys"),
    ("", "SELECT block, row_number() OVER (ORDER BY w) FROM Pair", BY, "ranks or limits"),
    (
        "",
        "SELECT k, probability(given => EXISTS (SELECT 1 FROM M)) FROM M",
        BY,
        "may span two keys",
    ),
    ("", ALL, {"Pair": ["w", "a"]}, "one type"),
    ("", ALL, {"Pair": ["other"]}, "must declare the key"),
    ("", ALL, {"M": ["k"]}, "just one source"),
]


def prove(rules, query, keys):
    return _engine.plan_shards(
        b"model", (BASE + rules).encode(), keys, json.dumps({"query": query}), "", {}
    )


@pytest.mark.parametrize("rules, query, keys", PROVEN)
def test_the_answers_of_the_shards_are_those_of_the_whole(tmp_path, rules, query, keys):
    assert prove(rules, query, keys) == ("int", "")
    pairs = [
        (k, 10 * k + a, 10 * k + b, k / a + b)
        for k in (6, 7, 8)
        for a, b in [(1, 2), (1, 3), (2, 3), (4, 3)]
    ]
    verdicts = [pairs[0][:3], pairs[5][:3]]

    def answers(*blocks):
        def rows(names, cells):
            return {
                name: [row[i] for row in cells if row[0] in blocks]
                for i, name in enumerate(names.split())
            }

        tables = {
            "Pair": rows("block a b w", pairs),
            "Verdict": rows("block a b", verdicts),
            "Name": {"id": [61, 71, 81], "name": ["x", "x", "y"]},
            "Good": {"id": [1, 61, 62, 71]},
        }
        database = mvdb.build(BASE + rules, tmp_path / "db", tables=tables, progress=False)
        return [(str(own.values), round(own.probability, 10)) for own in database.query(query)]

    assert sorted(answers(6, 8) + answers(7) + answers()) == sorted(answers(6, 7, 8)) != []


@pytest.mark.parametrize("rules, query, keys, cause", REFUSED)
def test_a_rule_that_may_span_two_keys_is_named(rules, query, keys, cause):
    with pytest.raises(mvdb.Error, match=cause):
        prove(rules, query, keys)

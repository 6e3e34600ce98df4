"""Random SELECTs over the tables of `worlds.py`.

A query is a function of a list of choices, in which 0 is always the simplest. So a shorter or
smaller list gives a simpler query that is still valid.
"""

from sql.worlds import COLUMNS

TYPES = ["int", "text", "decimal", "date", "bool"]
LITERALS = {
    "int": ["1", "2", "0", "3", "-1", "NULL::int"],
    "text": ["'a'::text", "'b'::text", "'ab'::text", "''::text", "NULL::text"],
    "decimal": ["0.10", "1.5", "-2.25", "0.3", "NULL::numeric(9, 2)"],
    "date": ["DATE '2024-02-29'", "DATE '2023-12-31'", "NULL::date"],
    "bool": ["true", "false", "NULL::bool"],
}
# Each {type} stands for an expression of its own.
OPERATIONS = {
    "int": [
        "{int} + {int}", "{int} - {int}", "{int} * {int}", "{int} / NULLIF({int}, 0)",
        "{int} % 2", "abs({int})", "length({text})", "{date} - {date}", "{decimal}::int",
        "extract(month FROM {date})::int",
    ],
    "text": ["{text} || {text}", "upper({text})", "substring({text} FROM 2)", "{int}::text"],
    "decimal": ["{decimal} + {decimal}", "{decimal} * {int}", "round({decimal}, 1)", "- {decimal}"],
    "date": ["{date} + {int}::int", "({date} + INTERVAL '1 month')::date"],
    "bool": [
        "{bool} AND {bool}", "{bool} OR {bool}", "NOT {bool}", "{bool} IS NOT TRUE",
        "{int} BETWEEN {int} AND {int}", "{int} IN ({int}, {int})", "{int} NOT IN (1, {int})",
        "{text} LIKE 'a%'", "{decimal} < {int}", "({int}, {text}) < ({int}, {text})",
    ],
}
COMPARATORS = ["=", "=", "<", "<>", ">=", "IS DISTINCT FROM"]
JOINS = ["JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"]
SET_OPERATIONS = ["UNION ALL", "UNION", "EXCEPT", "INTERSECT", "EXCEPT ALL", "INTERSECT ALL"]


class Generator:
    """Follows `choices`, and goes on with `random`, or with zeros if there is none."""

    def __init__(self, choices=(), random=None):
        self.given, self.random = iter(choices), random
        self.choices = []
        self.tables = dict(COLUMNS)
        self.names = 0
        self.room = 9

    def pick(self, options):
        choice = next(self.given, self.random.randrange(len(options)) if self.random else 0)
        self.choices.append(choice % len(options))
        return options[self.choices[-1]]

    def one_in(self, count):
        return self.pick(range(count)) == count - 1

    def has_room(self):
        self.room -= 1
        return self.room > 0

    def name(self):
        self.names += 1
        return f"t{self.names}"

    def type(self):
        return self.pick(["int"] * 5 + TYPES)

    def types(self):
        return [self.type() for _ in range(self.pick([1, 2, 2, 3]))]

    def leaf(self, kind, scope):
        """Later columns are those of inner queries, and are likelier."""
        columns = [name for name, own in reversed(scope) if own == kind]
        if not columns or self.one_in(7):
            return f"({self.pick(LITERALS[kind])})"
        return self.pick(columns[:3] * 2 + columns)

    def value(self, kind, scope, depth=2):
        forms = ["leaf"] * 5 + ["operation"] * 2 + ["case", "function", "subquery"]
        form = self.pick(forms) if depth else "leaf"
        if form == "leaf" or (form == "subquery" and not self.has_room()):
            return self.leaf(kind, scope)
        if kind == "bool" and self.one_in(2):
            return self.test(scope, depth - 1)
        if form == "operation":
            return self.filled(self.pick(OPERATIONS[kind]), scope, depth - 1)
        if form == "subquery":
            return self.scalar(kind, scope)
        own = "{" + kind + "}"
        if form == "case":
            last = self.pick(["", f"ELSE {own}"])
            return self.filled(f"CASE WHEN {{bool}} THEN {own} {last} END", scope, depth - 1)
        function = self.pick(["coalesce", "NULLIF", "greatest"])
        return self.filled(f"{function}({own}, {own})", scope, depth - 1)

    def filled(self, template, scope, depth):
        first, *rest = template.split("{")
        for kind, text in (part.split("}") for part in rest):
            first += self.test(scope, depth) if kind == "bool" else self.value(kind, scope, depth)
            first += text
        return f"({first})"

    def test(self, scope, depth=2):
        forms = ["compare"] * 3 + ["null"] + (["operation"] * 2 + ["exists", "in"]) * (depth > 0)
        form, kind = self.pick(forms), self.type()
        if form == "operation":
            return self.filled(self.pick(OPERATIONS["bool"]), scope, depth - 1)
        if form == "exists" and self.has_room():
            return f"({self.pick(['', 'NOT '])}EXISTS ({self.query([kind], scope)}))"
        left = self.value(kind, scope, depth // 2)
        if form == "in" and self.has_room():
            operator = self.pick(["IN", "NOT IN", "< ANY", ">= ALL", "<> ANY"])
            return f"({left} {operator} ({self.query([kind], scope)}))"
        if form == "null":
            return f"({left} IS {self.pick(['', 'NOT '])}NULL)"
        return f"({left} {self.pick(COMPARATORS)} {self.value(kind, scope, depth // 2)})"

    def scalar(self, kind, scope):
        if self.one_in(5):
            return f"({self.query([kind], scope)})"
        source, own = self.source(scope)
        where = f" WHERE {self.test(scope + own, 1)}" if not self.one_in(4) else ""
        return f"(SELECT {self.aggregate(kind, own)} FROM {source}{where})"

    def aggregate(self, kind, scope):
        calls = {
            "int": ["count(*)", "sum({int})", "count({text})", "count(DISTINCT {int})",
                    "sum(DISTINCT {int})", "min({int})", "max({int})", "avg({int})"],
            "decimal": ["sum({decimal})", "max({decimal})", "avg({decimal})"],
            "bool": ["bool_or({bool})", "bool_and({bool})"],
        }.get(kind, ["min({%s})" % kind, "max({%s})" % kind])
        call = self.filled(self.pick(calls), scope, 1)[1:-1]
        call += f" FILTER (WHERE {self.test(scope, 0)})" if self.one_in(6) else ""
        if call.startswith("avg"):
            return f"({call} * 6)::int" if kind == "int" else f"round({call}, 2)"
        return f"({call})::int" if kind == "int" and "sum" in call else call

    def source(self, outer, may_join=True):
        """An item of FROM, and its columns."""
        form = self.pick(["table"] * 4 + ["subquery"] + ["join"] * 3 * may_join)
        if form == "join" and self.has_room():
            left, columns = self.source(outer)
            if self.one_in(6):
                right, more = self.derived(outer + columns)
                join = self.pick(JOINS[:2])
                return f"{left} {join} LATERAL {right} ON true", columns + more
            right, more = self.source(outer, False)
            depth, operator = self.pick([0, 0, 1]), self.pick(["="] * 4 + ["IS NOT DISTINCT FROM"])
            sides = [self.value("int", own, depth) for own in (columns, more)]
            tests = [f" {operator} ".join(sides)]
            tests += [self.test(outer + columns + more, 1)] if self.one_in(3) else []
            return f"{left} {self.pick(JOINS)} {right} ON {' AND '.join(tests)}", columns + more
        if form == "subquery" and self.has_room():
            return self.derived(outer)
        table, name = self.pick(list(self.tables)), self.name()
        return f"{table} {name}", [(f"{name}.{own}", kind) for own, kind in self.tables[table]]

    def derived(self, outer):
        types, name = self.types(), self.name()
        columns = [(f"{name}.c{i}", kind) for i, kind in enumerate(types)]
        return f"({self.query(types, outer)}) {name}", columns

    def query(self, types, outer):
        """Its columns are c0, c1 and so on."""
        form = self.pick(["select"] * 9 + ["set"] * 2 + ["with", "recursive", "rank"])
        if form == "select" or not self.has_room():
            return self.select(types, outer)
        if form == "set":
            left, operation = self.query(types, outer), self.pick(SET_OPERATIONS)
            return f"({left}) {operation} ({self.query(types, outer)})"
        if form == "rank":
            return self.ranked(types, outer)
        name, own = self.name(), ["int", "int"] if form == "recursive" else self.types()
        definition = self.query(own, outer)
        if form == "recursive":
            edge = self.pick(["R", "C", "L"])
            first = f"SELECT c0::int, c1::int FROM ({definition}) first"
            definition = f"{first} UNION SELECT c0, e.b FROM {name} JOIN {edge} e ON e.a = c1"
        before = self.tables
        self.tables = {name: [(f"c{i}", kind) for i, kind in enumerate(own)], **before}
        body = self.select(types, outer)
        self.tables = before
        return f"WITH {'RECURSIVE ' * (form == 'recursive')}{name} AS ({definition}) {body}"

    def ranked(self, types, outer):
        """A window or a limit, over certain rows and with no ties that matter."""
        scope = [(f"r.{name}", kind) for name, kind in COLUMNS["C"]]
        function = self.pick(["rank", "dense_rank"])
        direction = self.pick(["", " DESC", " NULLS FIRST"])
        window = f"PARTITION BY r.{self.pick('abt')} " * self.one_in(2)
        window += f"ORDER BY r.{self.pick('abt')}{direction}"
        scope.append((f"{function}() OVER ({window})::int", "int"))
        items = ", ".join(f"{self.leaf(kind, scope)} AS c{i}" for i, kind in enumerate(types))
        order = ", ".join(f"{i + 1}{direction}" for i in range(len(types)))
        where = self.test(outer + scope[:-1], 0) if self.one_in(2) else "true"
        limit = f"LIMIT {self.pick([1, 2, 9])} OFFSET {self.pick([0, 1])}"
        return f"SELECT {items} FROM C r WHERE {where} ORDER BY {order} {limit}"

    def select(self, types, outer):
        source, own = self.source(outer)
        rest = f" WHERE {self.test(outer + own)}" if self.one_in(2) else ""
        if self.one_in(3):
            keys = sorted({self.pick(own) for _ in range(self.pick([0, 1, 1, 2]))})
            rest += f" GROUP BY {', '.join(name for name, _ in keys)}" if keys else ""
            totals = [(self.aggregate(kind, own), kind) for kind in types]
            items = [self.leaf(kind, keys + totals) for kind in types]
            rest += f" HAVING {self.test(keys + totals, 0)}" if self.one_in(3) else ""
        else:
            items = [self.value(kind, outer + own) for kind in types]
        listed = ", ".join(f"{item} AS c{i}" for i, item in enumerate(items))
        return f"SELECT {'DISTINCT ' * self.one_in(6)}{listed} FROM {source}{rest}"


def shrunk(choices, fails):
    """Cuts out runs of choices, and lowers single ones, for as long as `fails` holds."""
    while True:
        before = choices
        for size in (32, 16, 8, 4, 3, 2, 1):
            at = 0
            while at < len(choices):
                head, tail = choices[:at], choices[at + size:]
                zeroed = head + [0] * len(choices[at:at + size]) + tail
                simpler = next(filter(fails, [head + tail] + [zeroed] * (zeroed != choices)), None)
                at += 0 if simpler is not None else max(1, size // 2)
                choices = choices if simpler is None else simpler
        if choices == before:
            return choices

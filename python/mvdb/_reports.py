"""What the calls on a model give. The fields are those of the commands' JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ._table import Shown, Table

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class BuildReport(Shown):
    """The sizes of a new generation, and the time that it took."""

    generation: int
    uncertain_tuples: int
    view_tuples: int
    partitions: int
    nodes: int
    seconds: float
    reused_relations: int
    reused_partitions: int
    warnings: list[str]

    def _parts(self) -> Sequence[str | Table]:
        return [Table._of(list(vars(self))[:-1], [vars(self)])]


@dataclass(frozen=True)
class ChangeReport:
    """The database's version after a change, and its rows. An updated row counts as both."""

    version: int
    inserted: int
    deleted: int
    elapsed_ms: float
    warning: str = ""


@dataclass(frozen=True, repr=False)
class Schema(Shown):
    """The model's text, and each relation's "kind", "rows", "uncertain" and "columns"."""

    generation: int
    relations: dict[str, dict[str, Any]]
    model: str
    warnings: list[str]

    def _parts(self) -> Sequence[str | Table]:
        def record(name: str, relation: Mapping[str, Any]) -> dict[str, Any]:
            columns = ", ".join(f"{c['name']}: {c['type']}" for c in relation["columns"])
            return {**relation, "relation": name, "columns": columns}

        records = (record(*pair) for pair in self.relations.items())
        return [Table._of(["relation", "kind", "rows", "columns"], records)]


class Plan(Shown):
    """What a build would do.

    `exact` says whether every partition would be. If not, `cut_off` may give a probability such
    that they would be without the tuples below it. `grounded` is false if a rule is too large.
    """

    def __init__(self, plan: Mapping[str, Any]) -> None:
        self.grounded: bool = plan["grounded"]
        self.exact: bool = plan["exact"]
        self.cut_off: float | None = plan["cut_off"]
        self.warnings: list[str] = plan["warnings"]
        rules = ({**own, "estimated_rows": round(own["estimated_rows"])} for own in plan["rules"])
        self.rules = Table._of(["relation", "line", "estimated_rows", "too_large"], rules)
        groups = plan["partitions"]
        self.partitions = Table._of(["kind", "least_variables", "count", "cost"], groups)
        self.worst = Table._of(["kind", "variables", "cost", "width", "tuple"], plan["worst"])

    def _parts(self) -> Sequence[str | Table]:
        if not self.grounded:
            return [self.rules, "the last rule is too large"]
        verdict = "every partition would be exact" if self.exact else "some would be sampled"
        return [self.rules, self.partitions, self.worst, verdict]


class Param(NamedTuple):
    """A fitted number. It has no standard error if the labels do not determine it."""

    value: float
    standard_error: float | None
    start: float


@dataclass(frozen=True, repr=False)
class Fit(Shown):
    """The fitted `params` by name, and `model`, the model's own text with their values."""

    params: dict[str, Param]
    log_likelihood: float | None
    iterations: int
    converged: bool
    exact: bool
    observed: int
    not_candidates: int
    conflicts: int
    warnings: list[str]
    model: str
    brier: float | None = None

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each param."""
        return self._table().to_pandas()

    def _table(self) -> Table:
        records = ({"param": name, **own._asdict()} for name, own in self.params.items())
        return Table._of(["param", *Param._fields], records)

    def _parts(self) -> Sequence[str | Table]:
        quality = "not exact," if self.brier is None else f"Brier score {self.brier:.4f}"
        if self.log_likelihood is not None:
            quality = f"log likelihood {self.log_likelihood:.4f}"
        return [self._table(), f"{quality} from {self.observed:,} labels"]


class Figures:
    """How well probabilities match labels. `calibration` has ten bins."""

    def __init__(self, figures: Mapping[str, Any]) -> None:
        def record(i: int, own: Mapping[str, Any]) -> dict[str, Any]:
            shares = {key: float(own[key]) for key in ("probability", "rate") if own["count"]}
            return {"from": i / 10, "count": own["count"], **shares}

        self.log_loss, self.brier = float(figures["log_loss"]), float(figures["brier"])
        self.precision, self.recall = float(figures["precision"]), float(figures["recall"])
        self.f1 = float(figures["f1"])
        bins = (record(*pair) for pair in enumerate(figures["calibration"]))
        self.calibration = Table._of(["from", "count", "probability", "rate"], bins)


class Score(Shown, Figures):
    """A model's figures on some labels, and the same `without_views`.

    For a clustering, `clusters` has the precision, recall and F1 of its most likely clusters.
    """

    def __init__(self, score: Mapping[str, Any]) -> None:
        super().__init__(score)
        self.without_views = Figures(score["without_views"])
        self.clusters: dict[str, Any] | None = score.get("clusters")
        self.observed: int = score["observed"]
        self.not_candidates: int = score["not_candidates"]
        self.exact: bool = score["exact"]
        self.warnings: list[str] = score["warnings"]

    def _parts(self) -> Sequence[str | Table]:
        rows: list[dict[str, Any]] = [
            {"": "the model", **vars(self)},
            {"": "without views", **vars(self.without_views)},
        ]
        if self.clusters:
            rows.append({"": "likeliest clusters", **self.clusters})
        names = ["", "log_loss", "brier", "precision", "recall", "f1"]
        return [Table._of(names, rows), self.calibration]

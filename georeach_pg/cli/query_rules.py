"""The options that `trace` and `query` share: where to start, and the rules of the walk."""

from __future__ import annotations

import csv
import json
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from georeach_pg import GraphRepository, InvalidParameterError, UnknownVertexError
from georeach_pg.cli.query_input import Numbers, resolve_ids, resolve_vertices
from georeach_pg.cli.query_output import one_line
from georeach_pg.querying.arguments import VertexRef
from georeach_pg.repository.access import Snap, keys_of, snap


class _Names(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """Names with commas between them, quoted as in CSV where one has a comma of its own."""

    def __init__(self, form: str, count: int | None = None) -> None:
        self.name, self._count = form, count

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            names = next(csv.reader([value], strict=True, skipinitialspace=True)) or [""]
        except csv.Error:
            self.fail(f"{value!r} has a stray quote or line break", param, ctx)
        if self._count not in (None, len(names)):
            self.fail(f"{value!r} is not of the form {self.name}", param, ctx)
        return names


class _Properties(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "JSON"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            if isinstance(parsed := json.loads(value), dict):
                return parsed
        except (ValueError, RecursionError):
            pass
        self.fail(f"""{value!r} is not a JSON object, such as '{{"status": "closed"}}'""", param, ctx)


def _once(_context: click.Context, _option: click.Parameter, values: Sequence[Any]) -> Any:
    """Click would keep only the last value, and so drop a rule without a word."""
    if len(values) > 1:
        raise click.BadParameter("give it only once")
    return values[0] if values else None


def _joined(_context: click.Context, _option: click.Parameter, lists: Sequence[list[str]]) -> Any:
    return [name for names in lists for name in names] or None


_RULES: dict[str, dict[str, Any]] = {
    "direction": {
        "type": click.Choice(["out", "in", "both"]),
        "help": "Follow edges forwards (downstream, the default), backwards, or both ways.",
    },
    "relation": {
        "type": click.Choice(["covers", "intersects"]),
        "help": "Whether the region must cover a location (the default), or only touch it.",
    },
    "matching": {"type": _Properties(), "help": "Count only vertices whose properties contain this."},
    "types": {"type": _Names("TYPE,..."), "callback": _joined, "help": "Follow only edges of these types."},
    "max_hops": {"type": click.IntRange(min=0), "metavar": "N", "help": "Cross at most this many edges."},
    "weight": {"metavar": "PROPERTY", "help": "Sum this over the edges crossed and the vertices entered."},
    "max_cost": {"type": float, "metavar": "SUM", "help": "Go no farther than this sum of --weight."},
    "avoid_vertices": {"type": _Names("VERTEX,..."), "callback": _joined, "help": "Never enter these."},
    "avoid_edges": {
        "type": _Names("SOURCE,TARGET", 2),
        "callback": _joined,
        "help": "Never cross this edge. Repeat it for more.",
    },
    "avoid": {"type": _Properties(), "help": "Never enter or cross anything whose properties contain this."},
}


def rule_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command `rules: dict[str, Any]`, with the rules that were given. See `resolve_rules`."""

    @wraps(command)
    def run(**options: Any) -> Any:
        given = {name: options.pop(name) for name in _RULES}
        return command(rules={name: value for name, value in given.items() if value is not None}, **options)

    for name, settings in reversed(_RULES.items()):
        once: dict[str, Any] = {"multiple": True, "callback": _once}
        click.option(flag(name), **once | settings)(run)
    return run


def flag(rule: str) -> str:
    return f"--{rule.replace('_', '-')}"


def resolve_rules(repo: GraphRepository, rules: dict[str, Any], by: str | None) -> dict[str, Any]:
    """The rules as the repository takes them, with ids for the vertices that they name.

    What is to be avoided must exist, or a mistyped valve would count as open.
    """
    resolved = dict(rules)
    if "avoid_vertices" in rules:
        ids = resolved["avoid_vertices"] = resolve_ids(repo, rules["avoid_vertices"], by)
        if unknown := set(ids) - keys_of(repo, ids).keys():
            raise UnknownVertexError(f"no vertex has the key or id {min(unknown)}", "Check --avoid-vertices.")
    if "avoid_edges" in rules:
        names = rules["avoid_edges"]
        ends = resolve_ids(repo, names, by)
        resolved["avoid_edges"] = list(zip(ends[::2], ends[1::2], strict=True))
        for edge, source, target in zip(resolved["avoid_edges"], names[::2], names[1::2], strict=True):
            if not repo.get_edges(*edge):
                raise InvalidParameterError(
                    f"no edge leads from {source!r} to {target!r}",
                    "Give --avoid-edges the source and then the target, whatever the --direction.",
                )
    return resolved


def start_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command `start: Start`, from the argument VERTEX or from --at."""

    @click.argument("vertex", required=False)
    @click.option("--at", type=Numbers("X,Y"), help="Start from the vertex nearest to this point: LON,LAT.")
    @click.option("--max-distance", type=float, metavar="DISTANCE", help="How far from --at it may be.")
    @click.option(
        "--by", type=click.Choice(["id", "key"]), help="Read vertices only as ids, or only as keys."
    )
    @wraps(command)
    def run(vertex: str | None, at: Sequence[float] | None, max_distance: float | None, **others: Any) -> Any:
        if vertex is not None and at is not None:
            raise click.UsageError("Give a VERTEX or --at, not both.")
        if max_distance is not None and at is None:
            raise click.UsageError("--max-distance goes with --at.")
        return command(start=Start(vertex, at, max_distance, others["by"]), **others)

    return run


class Start:
    """Where a question starts, as it was typed. After `resolve`, `snapped` says where --at led."""

    def __init__(
        self, vertex: str | None, at: Sequence[float] | None, max_distance: float | None, by: str | None
    ) -> None:
        self.vertex, self.at, self._max_distance, self._by = vertex, at, max_distance, by
        self.snapped: Snap | None = None

    def require(self) -> None:
        if self.vertex is None and self.at is None:
            raise click.UsageError("Give a VERTEX, or a point with --at.")

    def resolve(self, repo: GraphRepository) -> VertexRef:
        if self.at is None:
            return resolve_vertices(repo, [self.vertex or ""], self._by)[0]
        point = ",".join(f"{coordinate:.12g}" for coordinate in self.at)
        self.snapped = found = snap(repo, self.at, self._max_distance)
        if found is None and self._max_distance is None:
            raise UnknownVertexError("no vertex has a location", "Give a VERTEX instead of --at.")
        if found is None:
            raise UnknownVertexError(
                f"no vertex lies within {self._max_distance:g} of {point}",
                "Give x before y, as in LON,LAT, or allow a larger --max-distance.",
            )
        name = f"vertex {found.id}" if found.key is None else f"{one_line(found.key)} (id {found.id})"
        distance = f"{found.distance:,.1f} m" if found.in_metres else f"{found.distance:,.7g} map units"
        click.echo(f"Snapped to {name}, {distance} from {point}.", err=True)
        return found.id

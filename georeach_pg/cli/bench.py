"""`georeach bench`."""

from __future__ import annotations

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from datetime import datetime
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import click
from click.core import ParameterSource

from georeach_pg import server
from georeach_pg.bench import datasets, reporting, results, runner, subjects
from georeach_pg.bench.plan import BASELINES, PAPER_PROTOCOL, PARTS, PRESETS, TOUR, Plan
from georeach_pg.bench.subjects import Scatter, Subject
from georeach_pg.bench.workspace import workspace
from georeach_pg.cli.options import connection_options
from georeach_pg.generators import DISTRIBUTIONS, MIN_VERTICES, SHAPES

_USUAL_SHAPES = ("river", "braided", "feeder", "streets", "hub", "geosocial", "timetable", "citation")
_PAPER_SHAPES = ("uniprot", "citation", "hub")  # like its UniProt graphs, its patents and CiteSeerX
_USUAL_SIZE = 20_000
_COUNT = click.IntRange(min=1)
_SECONDS = click.FloatRange(0, 86_400, min_open=True)

_Decorator = Callable[[Callable[..., None]], Callable[..., None]]


class _Listed(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """Values separated by commas."""

    name = "list"

    def __init__(self, each: click.ParamType[Any]) -> None:
        self.each = each

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[Any, ...]:
        words = [word.strip() for word in value.split(",") if word.strip()]
        return tuple(dict.fromkeys(self.each.convert(word, param, ctx) for word in words))


def _choices(name: str, choices: Sequence[str], text: str, **options: Any) -> _Decorator:
    kind = _Listed(click.Choice(list(choices), case_sensitive=False))
    return click.option(name, type=kind, help=f"{text}: {', '.join(choices)}.", **options)


def _limit(name: str, kind: click.ParamType[Any], text: str) -> _Decorator:
    default = getattr(Plan, name.lstrip("-").replace("-", "_"))
    metavar = "SECONDS" if kind is _SECONDS else "N"
    return click.option(name, type=kind, default=default, show_default=True, metavar=metavar, help=text)


@click.command()
@connection_options
@_choices("--graphs", [*SHAPES, *datasets.RECIPES], "Generated shapes, or data sets under --data")
@click.option(
    "--vertices",
    type=_Listed(click.IntRange(min=MIN_VERTICES)),
    default=str(_USUAL_SIZE),
    show_default=True,
    help="Sizes of the generated graphs. Two that are a factor of ten apart show the scaling.",
)
@click.option(
    "--located",
    type=click.FloatRange(0, 1, min_open=True),
    metavar="SHARE",
    help="Give random locations to this share of the vertices, such as 0.8, in place of the graph's own.",
)
@click.option("--distribution", type=click.Choice(list(DISTRIBUTIONS)), help="How they are scattered.")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder with a subfolder per public data set. Without --graphs, all that it holds.",
)
@click.option("--loaded", is_flag=True, help="Measure a copy of the graph in --schema.")
@click.option("--paper", is_flag=True, help="Run the paper's experiments, and draw their figures.")
@_choices("--parts", PARTS, "By default all", default=",".join(PARTS))
@_choices("--rivals", PRESETS + BASELINES, "By default all", default=",".join(PRESETS + BASELINES))
@_limit("--queries", _COUNT, "Queries per workload and window size.")
@_limit("--batch", _COUNT, "Queries per batch and per join.")
@_limit("--writes", _COUNT, "Random writes per graph.")
@_limit("--query-budget", _SECONDS, "For all the queries of one rival on one graph.")
@_limit("--build-budget", _SECONDS, "For the index of one rival.")
@_limit("--write-budget", _SECONDS, "For one series of writes on one graph.")
@click.option(
    "--time-limit", type=_SECONDS, metavar="SECONDS", help="For the whole run, shared by its graphs."
)
@_limit("--seed", click.IntRange(min=0), "Of the graphs, queries and writes.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), default="georeach-bench", show_default=True
)
@click.argument(
    "earlier", nargs=-1, metavar="[RESULTS]...", type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.pass_context
def bench(
    context: click.Context, /, dsn: str | None, out: Path, earlier: tuple[Path, ...], **options: Any
) -> None:
    """Measure queries, writes and builds beside the alternatives.

    With no option this is a tour of eight small generated graphs that ends within five minutes. It works in
    schemas of its own, removes them afterwards, and writes JSON, a report, a summary and plots to --out.
    Lists are separated by commas, and may be empty: --parts queries --rivals '' times the default alone.

    Given the JSON files of earlier runs as RESULTS, it measures nothing and reports on them together. Where
    two measured the same thing, the later argument counts.
    """
    given = {name for name in options if context.get_parameter_source(name) != ParameterSource.DEFAULT}
    if earlier and given & {"graphs", "data", "loaded"}:
        raise click.UsageError("Give either the results of earlier runs or graphs to measure.")
    usual = PAPER_PROTOCOL if options["paper"] else TOUR if given <= {"schema", "seed"} else {}
    plan = Plan(**usual | {field.name: options[field.name] for field in fields(Plan) if field.name in given})
    if not (chosen := _subjects(plan, **options)):
        raise click.UsageError("--graphs and --vertices leave nothing to measure.")

    out.mkdir(parents=True, exist_ok=True)
    measured = results.read(earlier) if earlier else _run(server.resolve_dsn(dsn), chosen, plan, out)
    click.echo(reporting.digest(measured))
    click.echo(f"The full report is {reporting.write_report(measured, out)}")
    if not reporting.can_plot():
        click.echo("For the plots, install georeach-pg[bench] and give this command the JSON file.", err=True)


def _subjects(
    plan: Plan,
    schema: str,
    graphs: tuple[str, ...] | None,
    vertices: tuple[int, ...],
    located: float | None,
    distribution: str | None,
    data: Path | None,
    loaded: bool,
    **_: Any,
) -> list[Subject]:
    makers: list[Callable[[Scatter], Subject]] = [partial(subjects.loaded, schema)] if loaded else []
    for name in _graph_names(graphs, data, () if loaded else _PAPER_SHAPES if plan.paper else _USUAL_SHAPES):
        if name in SHAPES:
            makers += [partial(subjects.generated, name, size) for size in vertices]
        elif data and (data / name).is_dir():
            makers.append(subjects.public(data / name))
        else:
            raise click.UsageError(f"Give --data a folder that holds the folder {name}.")
    scatter = Scatter(plan.seed, located, distribution)
    if plan.paper:
        return [variant for make in makers for variant in subjects.paper_variants(make, scatter)]
    return [make(scatter) for make in makers]


def _graph_names(
    graphs: tuple[str, ...] | None, data: Path | None, usual: tuple[str, ...]
) -> tuple[str, ...]:
    if graphs is not None:
        return graphs
    if data is None:
        return usual
    if found := tuple(name for name in datasets.RECIPES if (data / name).is_dir()):
        return found
    raise click.UsageError(f"{data} holds none of the folders {', '.join(datasets.RECIPES)}.")


def _run(dsn: str, chosen: list[Subject], plan: Plan, out: Path) -> results.Results:
    measured = results.Results(format=results.FORMAT, runs=[], graphs={})
    path = out / f"results-{datetime.now():%Y%m%d-%H%M%S-%f}.json"
    started = perf_counter()

    def say(graph: str, step: str) -> None:
        if measured["graphs"]:
            results.save(measured, path)
        click.echo(f"{perf_counter() - started:6.0f} s  {graph}: {step}", err=True)

    for done, subject in enumerate(chosen):
        left = plan.time_limit - (perf_counter() - started)
        if left <= 0:
            say(subject.name, "left out: the time limit is spent")
            continue
        ends = perf_counter() + left / (len(chosen) - done)
        with _termination_as_interrupt(), workspace(dsn) as space:
            trial = runner.start(space, subject, plan, partial(say, subject.name), ends)
            measured["runs"] = [runner.describe(space, plan)]
            measured["graphs"][subject.name] = trial.result
            try:
                runner.measure(trial)
            finally:
                say(subject.name, f"saved to {path}")
        del trial  # or its graph would stay in memory beside the next
    return measured


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """So that `kill` and a closed terminal clean up as Ctrl-C does. A signal that nohup ignores stays so."""
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)

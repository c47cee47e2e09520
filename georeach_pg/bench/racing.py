"""Times several methods on the same questions, within budgets, and compares their answers."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import psycopg
from psycopg.errors import QueryCanceled
from psycopg.pq import TransactionStatus

from georeach_pg.bench.results import MIN_SAMPLE, Row, Timing, summarise
from georeach_pg.errors import GeoReachError

_BLOCK = 50  # questions that a rival answers at a stretch
_WARM_UP = 7  # PostgreSQL plans the first five runs of a statement anew
_WARM_UP_SECONDS = 0.1  # a method that needs longer is too slow for its planning to matter
_TRIES = 3  # statements from which to judge whether a method can reach MIN_SAMPLE in time
_LEAST_PATIENCE = 1.0  # seconds; any statement may meet a pause of the machine


class DisagreementError(GeoReachError):
    """Two methods gave different answers to one question."""


@dataclass
class Method:
    """A prepared statement that returns one value, with its times and answers as a client sees them.

    It stops when it has spent `budget` seconds, but goes on up to `reserve` if that earns it a mean.
    """

    name: str
    connection: psycopg.Connection[Any]
    statement: bytes
    budget: float
    reserve: float = 0.0
    same_answers: bool = True  # false for a yardstick that answers another question
    seconds: list[float] = field(default_factory=list, init=False)
    answers: list[Any] = field(default_factory=list, init=False)
    spent: float = field(default=0.0, init=False)
    cancelled: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self._cursor = self.connection.cursor()

    @property
    def has_time(self) -> bool:
        count = len(self.seconds)
        if self.cancelled or self.spent < self.budget:
            return not self.cancelled
        can_reach_a_mean = count < _TRIES or self.spent / count * MIN_SAMPLE < self.reserve
        return count < MIN_SAMPLE and self.spent < self.reserve and can_reach_a_mean

    def ask(self, question: Any) -> None:
        started = perf_counter()
        try:
            self.answers.append(self._cursor.execute(self.statement, question, prepare=True).fetchall()[0][0])
        except QueryCanceled:
            self.cancelled = True
        self.seconds.append(perf_counter() - started)
        self.spent += self.seconds[-1]

    def timing(self, asked: int) -> Timing:
        return summarise(self.seconds, asked, self.cancelled)


def race(
    floor: Method,
    default: Method,
    rivals: Sequence[Method],
    questions: Sequence[Any],
) -> Row:
    """Every method answers the questions in order, for as long as it and the default have time."""
    for method in (floor, default, *rivals):
        _warm_up(method, questions)
    with timed_section(default.connection, max(m.reserve or m.budget for m in (default, *rivals))):
        # Rivals run in blocks between the floor and the default, so a slow spell hits them all.
        for start in range(0, len(questions), _BLOCK):
            default.connection.execute("SELECT")  # wakes the client and the server after a slow rival
            for number, question in enumerate(questions[start : start + _BLOCK]):
                # The two take turns to go first, as the second finds the pages of the first in the cache.
                for method in (floor, default)[:: 1 if number % 2 else -1] if default.has_time else ():
                    method.ask(question)
            for rival in rivals:
                for question in questions[start : len(default.seconds)]:
                    if rival.has_time:
                        rival.ask(question)
        for question in questions[len(floor.seconds) : MIN_SAMPLE] if default.seconds else ():
            floor.ask(question)  # so that even a default that was cut off can be held against it

    methods = {method.name: method.timing(len(questions)) for method in (floor, default, *rivals)}
    for rival in rivals:
        if rival.same_answers:
            require_agreement(rival.name, questions, default.answers, rival.answers)
        if (count := len(rival.seconds)) >= MIN_SAMPLE:
            methods[rival.name]["default_share"] = sum(default.seconds[:count]) / rival.spent
    if default.answers and isinstance(default.answers[0], bool):
        return Row(methods=methods, figures={"true": default.answers.count(True) / len(default.answers)})
    return Row(methods=methods)


def _warm_up(method: Method, questions: Sequence[Any]) -> None:
    if method.has_time:
        untimed = replace(method)
        # A cancellation would end an open transaction, so a method that runs in one gets no time limit.
        is_idle = method.connection.info.transaction_status == TransactionStatus.IDLE
        with _statement_timeout(method.connection, _WARM_UP_SECONDS if is_idle else 0):
            for question in questions[-_WARM_UP:]:
                if untimed.spent < _WARM_UP_SECONDS:
                    untimed.ask(question)


def require_agreement(what: str, questions: Sequence[Any], ours: list[Any], theirs: list[Any]) -> None:
    """Compare the answers as far as both sides got."""
    for question, our, their in zip(questions, ours, theirs, strict=False):
        if our != their:
            raise DisagreementError(
                f"{what} answers {their} where the default answers {our}, for {_shown(question)}",
                "This is a bug. Please report it, with the command that you ran.",
            )


def _shown(question: Any) -> Any:
    """Without its geometries, which may fill pages."""
    if isinstance(question, dict):
        return {key: value for key, value in question.items() if not isinstance(value, bytes)}
    return question


@contextmanager
def timed_section(connection: psycopg.Connection[Any], patience: float) -> Iterator[None]:
    """Cancel any statement that takes over `patience` seconds, and keep Python's collector from pausing."""
    gc.disable()
    try:
        with _statement_timeout(connection, max(patience, _LEAST_PATIENCE)):
            yield
    finally:
        gc.enable()


@contextmanager
def _statement_timeout(connection: psycopg.Connection[Any], seconds: float) -> Iterator[None]:
    connection.execute("SELECT set_config('statement_timeout', %s, false)", [str(round(seconds * 1000))])
    yield
    connection.execute("RESET statement_timeout")

"""Where statements run: on connections borrowed from a pool, or in a transaction that someone else owns.

There is a kind of link for each library whose connections a repository takes. A library is imported only
if the caller has given one of its objects.
"""

from __future__ import annotations

from typing import Any

import psycopg

from georeach_pg.errors import InvalidParameterError
from georeach_pg.repository.links.base import Link, Plain, other_driver

_OTHER_DRIVERS = ("psycopg2", "psycopg2cffi", "asyncpg", "pg8000", "aiopg", "pgdb", "sqlite3")


def link_to(bind: Any, *, asynchronous: bool = False) -> Link:
    """The link for an engine, a connection or a session, which must be of the kind asked for."""
    if isinstance(bind, Link):
        return bind
    if isinstance(bind, psycopg.AsyncConnection if asynchronous else psycopg.Connection):
        return Plain(bind)
    packages = [kind.__module__.partition(".")[0] for kind in type(bind).__mro__]
    link: Link | None = None
    if "sqlalchemy" in packages:
        from georeach_pg.repository.links.alchemy import sqlalchemy_link

        link = sqlalchemy_link(bind, asynchronous)
    elif "django" in packages and not asynchronous:
        from georeach_pg.repository.links.django import django_link

        link = django_link(bind)
    elif drivers := [package for package in packages if package in _OTHER_DRIVERS]:
        raise other_driver(drivers[0], "Connect with psycopg 3")
    if link is None:
        raise _unusable(bind, asynchronous)
    return link


def _unusable(bind: Any, asynchronous: bool) -> InvalidParameterError:
    wanted = (
        "Give psycopg 3's AsyncConnection, or SQLAlchemy's AsyncEngine, AsyncSession or open AsyncConnection."
        " Blocking ones and Django's go to GraphRepository"
        if asynchronous
        else "Give a connection of psycopg 3 or Django, or an engine, connection or session of SQLAlchemy."
        " Those for asyncio go to AsyncGraphRepository"
    )
    name = f"{type(bind).__module__}.{type(bind).__name__}".removeprefix("builtins.")
    return InvalidParameterError(
        f"this repository cannot be made from a {name}", f"{wanted}, and a DSN to connect()."
    )

"""Connections from whatever libpq accepts as a connection string, and keeping its password out of sight."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from georeach_pg.errors import InvalidParameterError

# SQLAlchemy is imported on use, as it takes longer than a whole query command.
if TYPE_CHECKING:
    from sqlalchemy import Engine
    from sqlalchemy.ext.asyncio import AsyncEngine

_DRIVER = re.compile(r"^(postgres(?:ql)?)\+\w+://")
_STRAY_AT = re.compile(r"^\w+://[^?]*[@/][^?]*@")
_URL_PASSWORD = re.compile(r"(\w://[^\s:/@]*:)\S*@")
_KEYWORD_PASSWORD = re.compile(r"(password\s*=\s*)(?:'(?:\\.|[^'\\])*'|(?:\\.|[^\s&])+)", re.IGNORECASE)


def parse_dsn(dsn: str) -> dict[str, Any]:
    """The libpq keywords of a URL or a `key=value` string. SQLAlchemy's `+driver` is ignored."""
    dsn = _DRIVER.sub(r"\1://", dsn.strip())
    try:
        keywords: dict[str, Any] | None = conninfo_to_dict(dsn)
    except (psycopg.Error, UnicodeError):
        keywords = None  # libpq's message quotes the string, so it must not even become the error's context
    # An unescaped @ or / spills the password into the host or the port, which connection errors show.
    if keywords is None or _STRAY_AT.match(dsn) or not re.fullmatch(r"[\d,]*", keywords.get("port", "")):
        raise InvalidParameterError(
            "the DSN is not a PostgreSQL URL or a list of libpq's key=value settings",
            "Write postgresql://USER@HOST:PORT/DATABASE. In a name or a password, "
            "write @ as %40, / as %2F and % as %25.",
        )
    return keywords


def connect_arguments(dsn: str) -> dict[str, Any]:
    """The arguments of `psycopg.connect` for a connection of our own."""
    return {
        "fallback_application_name": "georeach",
        "client_encoding": "utf8",
        "prepare_threshold": None,  # a pooler in transaction mode would lose a prepared statement
        **parse_dsn(dsn),
    }


def create_engine(dsn: str, **options: Any) -> Engine:
    """An engine on psycopg 3. `options` go to SQLAlchemy."""
    import sqlalchemy as sa

    return sa.create_engine("postgresql+psycopg://", **_engine_options(dsn, options))


def create_async_engine(dsn: str, **options: Any) -> AsyncEngine:
    """The asyncio counterpart of `create_engine`."""
    from sqlalchemy.ext import asyncio as sa_asyncio

    return sa_asyncio.create_async_engine("postgresql+psycopg://", **_engine_options(dsn, options))


def redact(text: str) -> str:
    """`text` with the password of every connection string in it masked."""
    return _KEYWORD_PASSWORD.sub(r"\1***", _URL_PASSWORD.sub(r"\1***@", text))


def _engine_options(dsn: str, options: dict[str, Any]) -> dict[str, Any]:
    # libpq parses the string, as SQLAlchemy's URL cannot hold all its forms, several hosts among them.
    return {**options, "connect_args": connect_arguments(dsn) | options.get("connect_args", {})}

"""What one cell means as an id, a number or a property. Raises BadValue rather than guess."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from georeach_pg.formats.limits import MAX_NESTING
from georeach_pg.formats.wording import shown


class BadValue(Exception):
    """Carries a cause and a hint up to whoever knows the file and the line."""

    def __init__(self, cause: str, hint: str | None = None) -> None:
        self.cause, self.hint = cause, hint


NULL = "\\N"
# Only where a number or a geometry is expected: as ids, these are airport codes and surnames.
NO_VALUE = {"", NULL.lower(), "na", "n/a", "#n/a", "null", "none"}
_EXACT_IN_A_FLOAT = 2**53
_DECIMAL_HINT = "Say which sign the file uses for decimals: decimal=. or decimal=,"

_WHOLE = re.compile(r"(0|-?[1-9][0-9]*)(?:[.,]0+)?")
_EXPONENT = re.compile(r"-?[0-9](?:[.,]([0-9]+))?([eE])\+([0-9]{2})")
_ONE_GROUP = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([-+]?[0-9]{1,3}([.,'\s])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf|infinity)", re.I)
_SURROGATE = re.compile("[\0\ud800-\udfff]")


def text(value: Any) -> str:
    result = str(value)
    if _SURROGATE.search(result):
        raise BadValue(f"{shown(result)} holds a character that PostgreSQL cannot store", "Remove it.")
    return result


def vertex_id(value: Any, decimal: str | None = None) -> int | str | None:
    """An int for a plain 64-bit integer, however it is stored; None for no value; otherwise the text."""
    if isinstance(value, float):
        if not abs(value) < _EXACT_IN_A_FLOAT:
            raise BadValue(
                f"the id {value} is a floating-point number that holds no exact integer",
                "Store the ids as integers or as text.",
            )
        return int(value) if value.is_integer() else repr(value)
    if value is None:
        return None
    if isinstance(value, list | dict | bytes):
        raise BadValue(f"{shown(value)} cannot be an id", "An id is an integer or text.")
    name = str(value).strip()
    if isinstance(value, str) and name[:1].isdigit() and not (name.isascii() and name.isdigit()):
        name = _ungrouped(name, decimal)
    if whole := _WHOLE.fullmatch(name):
        digits = whole[1]
        return int(digits) if len(digits) <= 20 and -(2**63) <= int(digits) < 2**63 else digits
    if exponent := _EXPONENT.fullmatch(name):
        return _id_with_exponent(exponent)
    if "\ufeff" in name:
        raise BadValue(
            f"the id {shown(name)} holds a byte-order mark",
            "Remove it. If files were joined, end each with a line break, or load them separately.",
        )
    return None if name in ("", NULL) else text(name)


def _ungrouped(name: str, decimal: str | None) -> str:
    """An integer as a spreadsheet shows it, such as 1,003, would otherwise become a vertex of its own."""
    if name.isdecimal():
        raise BadValue(f"the id {shown(name)} is a number in other digits than 0 to 9", "Write it in those.")
    grouped = _GROUPED.fullmatch(name)
    if grouped is None or grouped[3] or name.startswith("0") or grouped[2] == decimal:
        return name
    digits = name.replace(grouped[2], "")
    if decimal is None:
        raise BadValue(
            f"the id {shown(name)} may be {digits} with its thousands grouped",
            "Say which sign the file uses for decimals, with decimal=. or decimal=, after it."
            " Any other sign is then taken to group thousands.",
        )
    return digits


def _id_with_exponent(match: re.Match[str]) -> int:
    # R writes 100000 as 1e+05 and NumPy writes every digit, but a spreadsheet's 1.23457E+11 has lost some.
    number = Decimal(match[0].replace(",", "."))
    complete = len(match[1] or "") >= int(match[3]) or (match[2] == "e" and not match[1])
    if complete and number == int(number) and abs(number) < _EXACT_IN_A_FLOAT:
        return int(number)
    raise BadValue(
        f"the id {match[0]} is in scientific notation, so digits may have been lost",
        "Save the file again with the id column formatted as text.",
    )


def number(value: Any, decimal: str | None = None, ambiguous: str = "") -> float | None:
    """`ambiguous` has the signs that, before exactly three digits, might also group thousands."""
    if value is None or isinstance(value, float):
        return value
    written = str(value).strip().replace("\N{MINUS SIGN}", "-")
    if written.lower() in NO_VALUE:
        return None
    if isinstance(value, str) and (grouped := _GROUPED.fullmatch(written)):
        sign = grouped[2]
        if _ONE_GROUP.fullmatch(written) and decimal is None and sign in ambiguous:
            raise BadValue(f"in {written}, {sign!r} may mark decimals or thousands", _DECIMAL_HINT)
        is_decimal = sign in ".," and written.count(sign) == 1 and not grouped[3] and decimal in (None, sign)
        if not is_decimal:
            written = f"{grouped[1].replace(sign, '')}.{grouped[3] or 0}"
    written = written.replace(",", ".")
    if not _NUMBER.fullmatch(written):
        raise BadValue(f"{shown(value)} is not a number", "Write coordinates as decimals, such as -9.1672.")
    return float(written)


def parse_json(written: str) -> Any:
    try:
        return json.loads(written, parse_float=Decimal)
    except RecursionError:
        raise _too_deep() from None


def _too_deep() -> BadValue:
    return BadValue(f"a value is nested more than {MAX_NESTING} levels deep")


def to_json(value: Any, depth: int = 0) -> str:
    """JSON that keeps every digit of a Decimal, and writes as text what JSON has no type for."""
    if isinstance(value, str):
        return json.encoder.encode_basestring(text(value))
    if type(value) is int or (type(value) is float and math.isfinite(value)):  # the most common, so first
        return repr(value)
    if depth > MAX_NESTING:
        raise _too_deep()
    if isinstance(value, Mapping):
        members = (f"{to_json(str(name))}:{to_json(item, depth + 1)}" for name, item in value.items())
        return "{" + ",".join(members) + "}"
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return to_json(value.tolist(), depth + 1)
    if isinstance(value, list | tuple | set):
        return "[" + ",".join(to_json(item, depth + 1) for item in value) + "]"
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < 10_000:
        return str(value)
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return json.dumps(value)
    if isinstance(value, bytes):
        return to_json(value.hex())
    return to_json(value.isoformat() if hasattr(value, "isoformat") else str(value))

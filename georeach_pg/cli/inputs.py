"""The inputs of `load` and `attach`: files or tables, each followed by its settings as NAME=VALUE."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from typing import Any

import click

from georeach_pg.errors import InvalidParameterError
from georeach_pg.formats.source import Source, parse_setting

_PARTS = ("--vertices", "--edges")


@dataclass
class Group:
    """Inputs that share their settings."""

    part: str | None
    inputs: list[str]
    settings: dict[str, Any] = field(default_factory=dict)


class InputsCommand(click.Command):
    """Takes the inputs out of the arguments first, since click does not keep the order of options.

    The command gets them as `groups`.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        takes_value = {
            name for p in self.params if isinstance(p, click.Option) and not p.is_flag for name in p.opts
        }
        groups: list[Group] = []
        others: list[str] = []
        follows_input = False
        words = iter(args)
        for word in words:
            option, has_value, value = word.partition("=")
            if option in _PARTS:
                value = value if has_value else next(words, "")
                if not value or value.startswith("--"):
                    raise click.UsageError(f"{option} needs a file or a table.", ctx)
                groups.append(Group(option, [value]))
            elif word.startswith("-"):
                others += [word, *([next(words, "")] if word in takes_value else [])]
                follows_input = False
                continue
            elif has_value and re.fullmatch(r"[a-z_-]+", option) and not os.path.exists(word):
                if not groups:
                    raise click.UsageError(f"Put the setting {option}= after the file that it is for.", ctx)
                try:
                    groups[-1].settings.update([parse_setting(option, value)])
                except InvalidParameterError as error:
                    raise click.UsageError(str(error), ctx) from None
            elif follows_input and not groups[-1].settings:
                groups[-1].inputs.append(word)
            else:
                groups.append(Group(groups[-1].part if follows_input else None, [word]))
            follows_input = True
        rest = super().parse_args(ctx, others)
        ctx.params["groups"] = groups
        return rest


def sources(groups: list[Group]) -> tuple[list[Source], list[Source], list[Source]]:
    """Those before both flags, those after --vertices, and those after --edges."""
    try:
        whole, vertices, edges = (
            [Source(data, **g.settings) for g in groups if g.part == part for data in g.inputs]
            for part in (None, *_PARTS)
        )
    except InvalidParameterError as error:
        raise click.UsageError(str(error)) from None
    return whole, vertices, edges

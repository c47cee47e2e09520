"""Vertices with a column for each property, as CSV, GeoJSON or a GeoPackage, printed or in a file."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from georeach_pg.cli.query_output import as_csv, feature_collection
from georeach_pg.formats.wording import counted
from georeach_pg.querying.features import Features

_FORMS = {".csv": "csv", ".geojson": "geojson", ".json": "geojson", ".gpkg": "gpkg"}


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command `output: Path | None`, checked before any work is done."""

    @click.option(
        "-o",
        "--output",
        type=click.Path(dir_okay=False, path_type=Path),
        metavar="FILE",
        help="Write the vertices to a .csv, .geojson or .gpkg file, with a column for each property.",
    )
    @click.option("--replace", is_flag=True, help="Overwrite that file if it exists.")
    @wraps(command)
    def run(output: Path | None, replace: bool, **others: Any) -> Any:
        if output is None:
            if replace:
                raise click.UsageError("--replace goes with --output.")
        elif output.suffix.lower() not in _FORMS:
            raise click.UsageError("The name of the --output file must end in .csv, .geojson or .gpkg.")
        elif not output.parent.is_dir():
            raise click.ClickException(f"there is no folder {output.parent}")
        elif output.exists() and not replace:
            raise click.ClickException(f"{output} exists\nHint: Add --replace to overwrite it.")
        return command(output=output, **others)

    return run


def require_one_format(output: Path | None, form: str | None) -> None:
    if output is not None and form not in (None, _FORMS[output.suffix.lower()]):
        raise click.UsageError(f"The name {output.name} does not suit --format {form}. Leave --format out.")


def encode(features: Features, form: str, srid: int, members: dict[str, Any]) -> bytes:
    """CSV with the geometry as WKT, or GeoJSON with these further members."""
    located = list(zip(features.rows, features.geometries, strict=True))
    if form == "csv":
        return as_csv([*features.columns, "wkt"], ([*row.values(), at and at.wkt] for row, at in located))
    return f"{json.dumps(feature_collection(located, srid) | members)}\n".encode()


def write_file(path: Path, layer: str, features: Features, srid: int, members: dict[str, Any]) -> None:
    """Write the format that the name ends in. A failure leaves the file as it was."""
    form = _FORMS[path.suffix.lower()]
    where = str(path)
    if form == "gpkg":
        from georeach_pg.formats.geopackage import write_features  # GDAL is slow to import

        layers = write_features(path, layer, features.rows, features.geometries, srid)
        where += f" ({'layer' if len(layers) == 1 else 'layers'} {', '.join(layers)})"
    else:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".export-") as scratch:
            draft = Path(scratch, path.name)
            draft.write_bytes(encode(features, form, srid, members))
            draft.replace(path)
    click.echo(f"Wrote {counted(len(features.rows), 'vertex', 'vertices')} to {where}.", err=True)

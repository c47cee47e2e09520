"""Opens a file or a folder with GDAL. Layers come as Arrow, which keeps 64-bit ids exact."""

from __future__ import annotations

import os
import struct
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from georeach_pg.errors import LoadError
from georeach_pg.formats import dialect
from georeach_pg.formats.extras import require
from georeach_pg.formats.wording import listed

SHAPEFILE_MAGIC = b"\0\0\x27\x0a"
_BATCH = 5_000
# What is looked for in a zip archive, best first. A .dbf beside a .shp is part of it.
_ZIPPED = (".gdb", ".shp", ".gpkg", ".fgb", ".tab", ".mif", ".gml", ".dbf")


class Layer(NamedTuple):
    batches: Any  # an Arrow reader
    geometry: str | None  # the column
    crs: str | None


class Dataset:
    """`remarks` collects what GDAL warns of, so that the caller can say it in its own way."""

    def __init__(self, pyogrio: Any, path: Path, caught: list[warnings.WarningMessage]) -> None:
        self._pyogrio, self._path, self._caught = pyogrio, path, caught
        self._address = _address(path)
        # QGIS keeps its styles in a table beside the data.
        self.layers = [str(name) for name, _ in pyogrio.list_layers(self._address) if name != "layer_styles"]

    @property
    def remarks(self) -> list[str]:
        # GDAL's own come as RuntimeWarning. Pyogrio's are about measures, which are dropped anyway.
        return list({str(w.message): 0 for w in self._caught if issubclass(w.category, RuntimeWarning)})

    def info(self, layer: str) -> dict[str, Any]:
        return dict(self._pyogrio.read_info(self._address, layer=layer))

    @contextmanager
    def open(self, layer: str, encoding: str | None = None, **options: Any) -> Iterator[Layer]:
        info = self.info(layer)
        if info["driver"] == "ESRI Shapefile":
            _refuse_cut_shapefile(self._path / f"{layer}.shp" if self._path.is_dir() else self._path)
            options["ADJUST_TYPE"] = True  # or GDAL takes a 19-digit dBASE number for a float
        with self._pyogrio.open_arrow(
            self._address, layer=layer, batch_size=_BATCH, use_pyarrow=True, encoding=encoding, **options
        ) as (meta, batches):
            geometry = (meta["geometry_name"] or "wkb_geometry") if meta["geometry_type"] else None
            crs = (info["layer_metadata"] or {}).get(dialect.CRS_METADATA, meta["crs"])
            yield Layer(batches, geometry, crs)


@contextmanager
def open_dataset(name: str) -> Iterator[Dataset]:
    """Only what is on the disk is opened, though GDAL would also take a URL."""
    if not os.path.exists(name):
        raise LoadError(f"cannot read {name}: No such file")
    pyogrio = require("pyogrio", "gis", name)
    arrow = require("pyarrow", "gis", name)
    errors = pyogrio.errors
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield Dataset(pyogrio, Path(os.path.abspath(name)), caught)
        except (errors.DataSourceError, errors.DataLayerError, arrow.ArrowException, OSError) as error:
            if "not recognized as" in str(error):
                raise LoadError(
                    f"{name} is damaged, or in no format that GDAL knows",
                    "Save it as CSV, GeoPackage or, from a spreadsheet, .xlsx.",
                ) from None
            raise LoadError(f"cannot read {name}: {error}") from None


def zip_members(path: Path) -> list[PurePosixPath]:
    """The files in a zip archive, without those that macOS adds. Empty for anything else."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
    except (zipfile.BadZipFile, OSError):
        return []


def _address(path: Path) -> str:
    """GDAL looks only at the top of a zip archive, but downloads often have their data in a folder."""
    if path.suffix.lower() != ".zip" or not (members := zip_members(path)):
        return str(path)
    for suffix in _ZIPPED:
        found = {part for name in members for part in (name, *name.parents) if part.suffix.lower() == suffix}
        folders = {part.parent for part in found}
        if len(found) > 1 and suffix == ".shp" and len(folders) == 1:
            found = folders  # whose shapefiles are its layers
        if len(found) > 1:
            raise LoadError(f"{path.name} holds {listed(sorted(map(str, found)))}", "Unpack it and name one.")
        if found:
            return str(PurePosixPath(f"/vsizip/{{{path}}}", found.pop()))
    raise LoadError(f"{path.name} is a zip archive without a GIS layer", "Unpack it and name its files.")


def _refuse_cut_shapefile(path: Path) -> None:
    """GDAL gives the features past the end of a .shp no geometry, and may crash past the end of a .dbf."""
    for part in (path, path.with_suffix(".dbf"), path.with_suffix(".DBF")):
        if not part.is_file():
            continue
        with part.open("rb") as file:
            header = file.read(28).ljust(28, b"\0")
        if part.suffix.lower() == ".dbf":
            records, start, width = struct.unpack_from("<IHH", header, 4)
            size = start + records * width
        else:
            size = 2 * int.from_bytes(header[24:], "big") if header.startswith(SHAPEFILE_MAGIC) else 0
        if part.stat().st_size < size:
            raise LoadError(f"{path.name}: {part.name} is cut short", "Copy or download it again.")

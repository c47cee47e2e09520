"""Formats whose networks take decisions that their own libraries make well. The error shows the way in."""

from __future__ import annotations

import re
from pathlib import Path

from georeach_pg.errors import LoadError
from georeach_pg.formats import gdal

_OSM = """import osmnx
streets = osmnx.graph_from_xml({path}, simplify=False, retain_all=True)
streets = streets.edge_subgraph(e for e in streets.edges if "highway" in streets.edges[e])
repo.load(streets)"""

_RECIPES = {
    "an OpenStreetMap extract": ("osmnx", _OSM),
    "an OpenStreetMap extract in PBF": (
        "osmium osmnx",
        """import osmium
with osmium.BackReferenceWriter("streets.osm", {path}) as writer:
    for way in osmium.FileProcessor({path}, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
        writer.add(way)
"""
        + _OSM.replace("{path}", '"streets.osm"'),
    ),
    "a GTFS timetable": (
        "partridge",
        """import partridge
feed = partridge.load_feed({path})
rides = feed.stop_times.dropna(subset="stop_id").sort_values(["trip_id", "stop_sequence"])
rides["next"] = rides.groupby("trip_id").stop_id.shift(-1)  # stop to stop, whatever the time
repo.load(vertices=Source(feed.stops, id="stop_id", lon="stop_lon", lat="stop_lat"),
          edges=Source(rides[["stop_id", "next"]].dropna(), source="stop_id", target="next"))""",
    ),
    "an EPANET model": (
        "wntr",
        """import wntr
net = wntr.network.WaterNetworkModel({path}).to_gis()
nodes = [Source(f, id="name", prefix="node:") for f in (net.junctions, net.tanks, net.reservoirs) if len(f)]
ends = dict(id="name", prefix="link:", source_prefix="node:", target_prefix="node:")
net.valves["oneway"] = net.valves.get("valve_type", net.valves.index).isin(["PRV", "PSV"])
links = [Source(f, **ends) for f in (net.pipes, net.pumps, net.valves) if len(f)]
repo.load(vertices=nodes, edges=links, srid=0)  # or the SRID of the model's coordinates""",
    ),
    "GEXF": (
        "networkx",
        """import networkx
graph = networkx.read_gexf({path})
repo.load(graph)""",
    ),
}
_SIGNS = {
    "an OpenStreetMap extract": re.compile(rb"\s*(<[?!][^>]*>\s*)*<osm[\s>]"),
    "an OpenStreetMap extract in PBF": re.compile(rb"\0\0..\n\tOSMHeader", re.DOTALL),
    "an EPANET model": re.compile(
        rb"(\s*;[^\n]*\n)*\s*\[(TITLE|JUNCTIONS|RESERVOIRS|PIPES)\]", re.IGNORECASE
    ),
    "GEXF": re.compile(rb"\s*(<[?!][^>]*>\s*)*<gexf[\s>]"),
}


def refuse(path: Path, start: bytes, has_columns: bool) -> None:
    """`start` has the first bytes of a file. `has_columns` says that the user has named columns in it."""
    start = start.removeprefix(b"\xef\xbb\xbf")
    found = next((name for name, sign in _SIGNS.items() if sign.match(start)), None)
    if path.name.lower().endswith((".osm.bz2", ".osm.gz")):
        found = "an OpenStreetMap extract"
    members = path.iterdir() if path.is_dir() else gdal.zip_members(path) if start[:2] == b"PK" else []
    if {"stops.txt", "stop_times.txt"} <= {member.name for member in members}:
        found = "a GTFS timetable"
    elif path.name in ("stops.txt", "stop_times.txt") and b"stop_id" in start and not has_columns:
        found, path = "a GTFS timetable", path.parent
    if found is None:
        return
    packages, code = _RECIPES[found]
    lines = [
        "from georeach_pg import GraphRepository, Source",
        "repo = GraphRepository.connect()",
        *code.replace("{path}", repr(str(path))).splitlines(),
    ]
    raise LoadError(
        f"{path} is {found}, which is loaded through its own library",
        "\n    ".join([f"After `pip install {packages}`, run this in Python:", *lines]),
    )

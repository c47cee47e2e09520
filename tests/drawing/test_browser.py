"""The page in headless Chromium, used with the mouse and judged by its text and its pixels."""

import io
import shutil
from itertools import pairwise

import pytest
from PIL import Image, ImageColor
from playwright.sync_api import sync_playwright

from georeach_pg.drawing import write_map, write_trace_map
from tests.drawing.graphs import store, store_paper, store_pipes

LINE = {"west": (10, 50), "middle": (12, 50), "east": (14, 50), "apart": (12, 51)}
LINE_EDGES = [("west", "middle"), ("middle", "east")]
AROUND_EAST = (13.5, 49.5, 14.5, 50.5)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )
        yield launched
        launched.close()


class Map:
    def __init__(self, page):
        self.page = page

    def pixel(self, x, y):
        return self.page.evaluate(
            """([x, y]) => {
                const at = map.latLngToContainerPoint([y, x]);
                const box = map.getContainer().getBoundingClientRect();
                return [at.x + box.left, at.y + box.top];
            }""",
            [x, y],
        )

    def hover(self, x, y):
        self.page.mouse.move(*self.pixel(x, y))
        return self.page.locator(".hover").last.inner_text().split("\n")

    def open_details(self):
        self.page.locator("summary").click()
        self.page.evaluate("new Promise((done) => setTimeout(() => requestAnimationFrame(done)))")

    def shows(self, colour, x, y, across=8, down=8):
        """The share of the columns of pixels around a place in which a colour of the palette appears."""
        wanted = ImageColor.getrgb(self.page.evaluate("(name) => colour[name]", colour))
        left, top = self.pixel(x, y)
        clip = {"x": left - across, "y": top - down, "width": 2 * across, "height": 2 * down}
        image = Image.open(io.BytesIO(self.page.screenshot(clip=clip))).convert("RGB")

        def matches(at):
            return all(abs(a - b) < 60 for a, b in zip(image.getpixel(at), wanted, strict=True))

        columns = [any(matches((i, j)) for j in range(image.height)) for i in range(image.width)]
        return sum(columns) / len(columns)


@pytest.fixture
def open_map(browser, repo, tmp_path):
    """Opens the map of a query, or given rules of a trace, offline.

    Any error or request from the page fails the test.
    """
    page = browser.new_page(viewport={"width": 1100, "height": 640}, offline=True)
    page.set_default_timeout(20_000)
    path, problems = tmp_path / "map.html", []
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url != path.as_uri() and problems.append(request.url))

    def opened(vertex, region=None, **rules):
        if rules:
            write_trace_map(repo, vertex, path, region=region, **rules)
        else:
            write_map(repo, vertex, region, path)
        page.goto(path.as_uri())
        return Map(page)

    yield opened
    page.close()
    assert problems == []


def test_the_verdict_the_path_and_the_legend_are_shown(repo, open_map):
    store(repo, LINE, LINE_EDGES)
    shown = open_map("west", AROUND_EAST)
    assert shown.page.inner_text("h1") == "Yes: west reaches the region in 2 hops, at east."
    assert shown.page.locator("#path li").all_inner_texts() == ["west", "middle", "east"]
    assert shown.shows("start", 10, 50)
    assert shown.shows("region", 14, 49.5) == 1
    assert shown.shows("path", 11.5, 50) == 1

    shown.page.get_by_label("Path with the fewest hops").uncheck()
    assert not shown.shows("path", 11.5, 50)


def test_the_index_shows_only_in_the_details(repo, open_map):
    store(repo, LINE, [*LINE_EDGES, ("middle", "apart")], preset="GeoRMBR")
    shown = open_map("west", (11, 49, 15, 52))
    assert "RMBR" not in shown.page.inner_text("aside")
    assert not shown.shows("label", 13, 51)

    shown.open_details()
    assert "RMBR, the box around all that a vertex reaches" in shown.page.inner_text("aside")
    assert shown.shows("label", 13, 51)


def test_the_map_pans_and_zooms_and_names_stay_with_their_vertices(repo, open_map):
    store(repo, LINE, LINE_EDGES)
    shown = open_map("west", AROUND_EAST)
    first = shown.pixel(10, 50), shown.pixel(12, 50)
    assert shown.hover(12, 50)[0] == "middle"

    shown.page.get_by_label("Zoom out").click()
    assert shown.pixel(12, 50)[0] - shown.pixel(10, 50)[0] == pytest.approx(
        (first[1][0] - first[0][0]) / 2, abs=2
    )
    assert shown.hover(12, 51) == ["apart"]

    x, y = shown.pixel(10, 50)
    shown.page.evaluate("map.options.inertia = false")
    shown.page.mouse.move(700, 560)
    shown.page.mouse.down()
    shown.page.mouse.move(760, 520, steps=3)
    shown.page.mouse.up()
    assert shown.pixel(10, 50) == pytest.approx([x + 60, y - 40], abs=1)
    assert shown.shows("start", 10, 50)

    shown.page.get_by_role("button", name="Query").click()
    assert shown.pixel(10, 50) == pytest.approx(first[0], abs=1)


def test_names_that_look_like_markup_stay_text(repo, open_map):
    start, end = "</script><!-- <b>$data</b>", "</title><img src=x> &amp; 東京"
    store(repo, {start: (10, 50), end: (14, 50)}, [(start, end)])
    shown = open_map(start, AROUND_EAST)
    sentence = f"Yes: {start} reaches the region in 1 hop, at {end}."
    assert shown.page.inner_text("h1") == shown.page.title() == sentence
    assert shown.hover(14, 50)[0] == end
    assert shown.page.locator("b, img").count() == 0


def test_a_path_takes_the_short_way_over_the_antimeridian(repo, open_map):
    store(repo, {"west": (165, -17), "east": (-175, -17), "far": (0, 51)}, [("west", "east")])
    shown = open_map("west", (178, -20, -172, -14))
    assert shown.shows("path", 180, -17) == 1
    assert shown.shows("region", 180, -20) == 1
    assert not shown.shows("region", 180, -19)
    assert shown.hover(185, -17)[0] == "east"


def test_a_stop_is_named_and_the_name_of_the_start_keeps_off_the_first_hop(repo, open_map):
    places = {"start": (10, 49), "below": (10.1, 48.8), "peak": (12, 51), "east": (14, 50)}
    store(repo, places, pairwise(places))
    shown = open_map("start", AROUND_EAST)
    above_peak = shown.page.evaluate("51 - 17 / viewOf(map).ky")
    assert shown.shows("path", 12, above_peak, down=4) > 0.5
    assert shown.page.locator(".tag.start").bounding_box()["y"] < shown.pixel(10, 49)[1]


def test_a_leg_through_an_unlocated_vertex_is_dashed(repo, open_map):
    store(repo, LINE | {"middle": None}, LINE_EDGES)
    shown = open_map("west", AROUND_EAST)
    assert shown.page.locator("#path li").all_inner_texts() == ["west", "middle no location", "east"]
    assert 0.3 < shown.shows("path", 11, 50, across=30) < 0.8


def test_lines_and_polygons_in_metres_are_drawn_to_scale_and_named(repo, open_map):
    places = {
        "road": "LINESTRING(500000 5000000, 500000 5000400, 500300 5000400)",
        "park": "POLYGON((500500 5000000, 500800 5000000, 500800 5000300, 500500 5000300, 500500 5000000))",
    }
    store(repo, places, [("road", "park")], srid=32633)
    shown = open_map("road", (500450, 4999950, 500850, 5000350))
    (left, bottom), (right, top) = shown.pixel(500500, 5000000), shown.pixel(500800, 5000300)
    assert right - left == pytest.approx(bottom - top, abs=2)
    assert shown.shows("path", 500150, 5000400) == 1
    assert shown.hover(500150, 5000400)[0] == "road"
    assert shown.hover(500750, 5000050)[0] == "park"


def test_what_was_pruned_is_marked(repo, open_map):
    places = {"s": (5, 5), "w": (1, 3), "w1": (0, 0), "e": (9, 7), "e1": (10, 10)}
    store(repo, places, [("s", "w"), ("s", "e"), ("w", "w1"), ("e", "e1")], preset="GeoRMBR")
    shown = open_map("s", (3, 6, 4, 7))
    shown.page.get_by_role("button", name="Whole graph").click()
    shown.open_details()
    assert shown.shows("pruned", 1, 3)
    assert shown.hover(1, 3) == ["w", "pruned (II.B)"]


@pytest.mark.parametrize("region", [(1, 1, 1, 1), (-1e300, -90, 1e300, 90), "POLYGON EMPTY"])
def test_a_graph_with_no_location_still_has_a_page(repo, open_map, region):
    store(repo, {"a": None, "b": None}, ["ab"])
    shown = open_map("a", region)
    assert shown.page.inner_text("h1") == "No: a reaches no vertex in the region."


def test_an_unlocated_start_is_explained(repo, open_map):
    store_paper(repo)
    shown = open_map("a", (1.2, 1, 4, 4))
    assert shown.page.locator("#notes li").first.inner_text() == "The start has no location."


def test_a_trace_colours_lines_by_cost_in_their_shape_and_marks_what_it_avoided(repo, open_map):
    store_pipes(repo)
    shown = open_map("main", weight="length", avoid={"status": "closed"})
    assert shown.page.inner_text("h1") == "The trace downstream of main reaches 4 lines."
    assert shown.page.locator(".ramp-ends span").all_inner_texts() == ["0", "total length", "1,600"]
    assert shown.shows("near", 80, 0) == 1
    assert shown.shows("farish", 500, 300) == 1
    assert shown.shows("far", 1200, -150)
    assert shown.shows("avoided", 600, 0)
    # No straight edge joins the middles of two lines that meet.
    assert not shown.shows("farish", 300, 75)
    assert shown.hover(500, 300) == ["elbow", "length 1,000 in 1 hop"]
    assert shown.hover(700, 0) == ["valve", "avoided"]
    assert not shown.page.locator("details").is_visible()


def test_a_trace_of_points_marks_an_avoided_edge(repo, open_map):
    store(repo, LINE, [*LINE_EDGES, ("middle", "apart")])
    shown = open_map("west", AROUND_EAST, avoid_edges=[(2, 3)])
    assert shown.page.inner_text("h1 .no") == "No:"
    assert shown.shows("avoided", 13, 50)
    assert shown.shows("far", 12, 50.5)
    assert shown.hover(12, 51) == ["apart", "2 hops"]


@pytest.mark.parametrize(
    ("srid", "unit", "per_x"), [(4326, "km", 71.7), (32633, "m", 1), (2263, "ft", 1), (0, "units", 1)]
)
def test_the_scale_bar_is_as_long_as_it_says(repo, open_map, srid, unit, per_x):
    """A degree of longitude is 71.7 km long at 50°N."""
    store(repo, LINE, LINE_EDGES, srid=srid)
    shown = open_map("west", direction="out", max_hops=1)
    for _ in range(2):
        length, named = shown.page.inner_text("#scale").split()
        pixels_per_x = (shown.pixel(12, 50)[0] - shown.pixel(10, 50)[0]) / 2
        width = shown.page.locator("#scale").bounding_box()["width"]
        assert (named, float(length)) == (unit, pytest.approx(width / pixels_per_x * per_x, rel=0.02))
        shown.page.get_by_label("Zoom out").click()

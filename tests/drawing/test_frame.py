import pytest
import shapely
from shapely import Point, box

from georeach_pg.drawing.frame import Frame, drawable, short_way

EVERYWHERE = [Point(x, 0) for x in range(-175, 180, 10)]
PACIFIC = shapely.MultiPolygon([box(170, -10, 180, 10), box(-180, -10, -170, 10)])


def test_the_world_is_cut_at_180_when_the_query_keeps_away_from_it():
    assert Frame.around(True, [box(0, 40, 10, 50), Point(-70, 40)], EVERYWHERE).west == -180


def test_a_region_across_the_antimeridian_is_one_box():
    placed = Frame.around(True, [PACIFIC], EVERYWHERE).place(PACIFIC)
    assert placed.equals(box(170, -10, 190, 10))
    assert placed.geom_type == "Polygon"


@pytest.mark.parametrize("ends", [(140, -120), (-120, 140)])
def test_a_hop_over_the_pacific_stays_in_one_piece(ends):
    frame = Frame.around(True, [short_way(*(Point(x, 0) for x in ends))], EVERYWHERE)
    assert (frame.x(140), frame.x(-120)) == (140, 240)


def test_a_graph_around_the_antimeridian_is_whole_even_if_the_query_is_on_one_side():
    frame = Frame.around(True, [Point(178, -18)], [Point(178, -18), Point(-179, -17)])
    assert frame.x(-179) - frame.x(178) == 3


def test_a_box_across_the_cut_is_shown_at_both_edges():
    parts = shapely.get_parts(Frame(0.0).place(box(-10, 0, 20, 5)))
    assert sorted(part.bounds for part in parts) == [(0, 0, 20, 5), (350, 0, 360, 5)]


def test_metres_and_longitudes_past_180_do_not_wrap():
    assert Frame.around(False, [PACIFIC], EVERYWHERE).west is None
    assert Frame.around(True, [PACIFIC], [Point(200, 0)]).west is None


def test_a_box_of_no_area_is_still_drawn():
    assert drawable(box(1, 1, 1, 1), True, []).equals(Point(1, 1))
    assert drawable(box(1, 1, 1, 5), True, []).equals(shapely.LineString([(1, 1), (1, 5)]))


def test_a_huge_region_is_cut_to_the_surroundings_of_the_graph():
    huge = box(-1e300, -1e300, 1e300, 1e300)
    assert drawable(huge, True, []).bounds == (-180, -90, 180, 90)
    assert drawable(huge, False, [Point(0, 0), Point(10, 5)]).bounds == (-10, -10, 20, 15)

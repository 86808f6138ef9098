"""Small drawn networks, and random ones against shutting each segment in turn."""

from itertools import pairwise, product

import numpy as np
import pytest
import shapely

from pipeplan.isolation.doubts import doubts
from pipeplan.isolation.lines import NOWHERE, Points
from pipeplan.isolation.supply import Assets, Supply


def points(places):
    """Each is x and y, and perhaps the pipe that it names."""
    xy = np.array([place[:2] for place in places], dtype=float).reshape(-1, 2)
    return Points(shapely.points(xy), np.array([(*place, NOWHERE)[2] for place in places], dtype=int))


def supply(lines, valves=(), customers=(), sources=((0, 0),), closed=(), within=0.1):
    """The customers count 1, 10, 100 and so on, so a sum says who is in it."""
    shapes = np.array([shapely.LineString(line) if isinstance(line, list) else line for line in lines])
    units, is_closed = 10.0 ** np.arange(len(customers)), np.isin(np.arange(len(valves)), closed)
    assets = Assets(
        shapes, points(valves), is_closed, points(customers), units, units * 0 + 1, points(sources)
    )
    return Supply(assets, within)


def kinds(found):
    return {each.kind: len(each.members) for each in doubts(found)}


CHAIN = [[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (300, 0)]]
ALONG = {"valves": [(100, 0), (200, 0)], "customers": [(50, 5), (150, 5), (250, 5)]}


def test_a_dead_end_dries_all_beyond():
    found = supply(CHAIN, **ALONG)
    assert (found.by_pipe.tolist(), found.segments.count, kinds(found)) == ([111, 110, 100], 3, {})


def test_two_sources_or_a_loop_keep_the_others_wet():
    assert supply(CHAIN, **ALONG, sources=[(0, 0), (300, 0)]).by_pipe.tolist() == [1, 10, 100]
    loop = [*CHAIN, [(300, 0), (300, 100), (0, 100), (0, 0)]]
    found = supply(loop, [*ALONG["valves"], (300, 0), (0, 0)], ALONG["customers"], [(150, 100)])
    assert found.by_pipe.tolist() == [1, 10, 100, 111]


def test_a_closed_valve_is_no_way_round_and_can_leave_customers_unsupplied():
    assert supply(CHAIN, **ALONG, sources=[(0, 0), (300, 0)], closed=[1]).by_pipe.tolist() == [11, 10, 100]
    found = supply(CHAIN, **ALONG, closed=[1])
    assert (found.by_pipe.tolist(), found.unsupplied) == ([11, 10, 0], 100)
    assert kinds(found) == {"part with no source": 1}


def test_with_no_source_only_a_segments_own_customers_count():
    found = supply(CHAIN, **ALONG, sources=[])
    assert (found.by_pipe.tolist(), found.unsupplied) == ([1, 10, 100], 0)


def test_a_valve_in_mid_line_gives_the_mean_over_the_length():
    found = supply([[(0, 0), (60, 0), (60, 40)]], [(25, 0.05)], [(10, 1), (61, 30)])
    assert found.by_pipe[0] == pytest.approx(0.25 * 11 + 0.75 * 10)
    assert [shape.wkt for shape in found.piece_shapes()] == [
        "LINESTRING (0 0, 25 0)",
        "LINESTRING (25 0, 60 0, 60 40)",
    ]


def test_a_tee_in_mid_line_joins_and_a_crossing_does_not():
    lines = [[(0, 0), (100, 0)], [(30, 0.05), (30, 50)], [(70, -50), (70, 50)]]
    found = supply(lines, customers=[(31, 40), (71, 40)])
    assert (found.by_pipe.tolist(), found.unsupplied) == ([1, 1, 0], 10)


def test_a_valve_on_a_junction_belongs_to_the_pipe_that_it_names():
    lines, customers = [[(0, 0), (100, 0)], [(50, 0), (50, 50)]], [(90, 1), (51, 40)]
    assert supply(lines, [(50, 0, 1)], customers).by_pipe.tolist() == [11, 10]
    assert supply(lines, [(50.05, 0, 0)], customers).by_pipe.round(1).tolist() == [6, 11]
    unnamed = supply(lines, [(50, 0), (20, 3)], customers)
    assert unnamed.by_pipe.tolist() == [11, 11]
    assert kinds(unnamed) == {"valve on no line": 1, "valve on a junction": 1}


def test_a_customer_hangs_on_the_pipe_that_it_names():
    found = supply(CHAIN, ALONG["valves"], [(50, 5, 2)])
    assert found.by_pipe.tolist() == [1, 1, 1]
    assert kinds(found) == {"customer far from its line": 1}


def test_a_tank_on_a_junction_feeds_every_arm():
    lines = [[(0, 0), (100, 0)], [(0, 0), (0, 100)], [(-100, 0), (0, 0)]]
    found = supply(lines, [(0, 0, 0), (0, 0, 1), (0, 0, 2)], [(50, 1), (1, 50), (-50, 1)])
    assert (found.by_pipe.tolist(), found.segments.count) == ([1, 10, 100], 3)


def test_odd_lines():
    """One of 3 cm at a valve, one of no length, one in two parts, and a row that carries no water."""
    parts = shapely.MultiLineString([[(100.03, 0), (150, 0)], [(200, 0), (150, 0)]])
    lines = [[(0, 0), (100, 0)], [(100, 0), (100.03, 0)], [(50, 0), (50, 0)], None, parts]
    found = supply(lines, [(100, 0)], [(20, 1), (190, 1, 4), (180, 1, 3)])
    assert found.by_pipe[[0, 2, 3, 4]] == pytest.approx([111, 111, 0, 110])


def test_a_near_miss_is_listed_and_a_larger_within_closes_it():
    lines = [[(0, 0), (4000, 0)], [(50, 0.4), (50, 50)], [(80, 0), (80, 0.5)]]
    found = supply(lines, customers=[(51, 40)])
    assert kinds(found) == {"near miss": 1, "part with no source": 1, "large segment": 1}
    assert doubts(found)[0].distance == pytest.approx([0.4])
    assert Supply(found.assets, 0.5, like=found).unsupplied == 0


def reached(links, starts, without=None):
    seen, todo = set(), [start for start in starts if start != without]
    while todo:
        if (here := todo.pop()) not in seen:
            seen.add(here)
            todo += [b for link in links for a, b in (link, link[::-1]) if a == here and b != without]
    return seen


@pytest.mark.parametrize("seed", range(60))
def test_random_networks_against_shutting_each_segment(seed):
    """Streets of a grid, each in thirds with perhaps a valve between. Lines run on through some junctions."""
    rng, size = np.random.default_rng(seed), 5
    streets = [
        [(30 * i + 10 * k * east, 30 * j + 10 * k * (1 - east)) for k in range(4)]
        for i, j, east in product(range(size), range(size), (0, 1))
        if rng.random() < 0.75
    ]
    lines, thirds = [], []  # a third is its line, and its two ends
    for street in sorted(streets, key=lambda street: (street[0][0] == street[1][0], street[0][::-1])):
        if lines and lines[-1][-1] == street[0] and street[0][1] == street[1][1] and rng.random() < 0.6:
            lines[-1] += street[1:]
        else:
            lines.append(list(street))
        thirds += [(len(lines) - 1, *ends) for ends in pairwise(street)]
    valves = [place for street in streets for place in street[1:3] if rng.random() < 0.4]
    closed = rng.random(len(valves)) < 0.1
    homes, fed = rng.integers(len(thirds), size=40), rng.integers(len(thirds), size=rng.integers(1, 4))
    units, weight = rng.integers(1, 9, 40).astype(float), rng.choice([1.0, 7.0], 40)

    def meeting(places):
        pairs = product(enumerate(thirds), repeat=2)
        return [(a, b) for (a, one), (b, other) in pairs if a < b and set(one[1:]) & set(other[1:]) & places]

    plain = meeting({end for _, *ends in thirds for end in ends} - set(valves))
    segment = [min(reached(plain, [k])) for k in range(len(thirds))]
    passing = meeting({valve for valve, shut in zip(valves, closed, strict=True) if not shut})
    links, starts = [(segment[a], segment[b]) for a, b in passing], [segment[k] for k in fed]
    wet, home = reached(links, starts), np.array(segment)[homes]
    is_dry = {shut: np.isin(home, list(wet - reached(links, starts, shut))) for shut in set(segment)}

    def on(chosen):
        return points([np.mean(thirds[k][1:], axis=0) + 0.5 for k in chosen])

    shapes = np.array([shapely.LineString(line[:: rng.choice([1, -1])]) for line in lines])
    found = Supply(Assets(shapes, points(valves), closed, on(homes), units, weight, on(fed)), 0.1)
    line = np.array([third[0] for third in thirds])
    for figures, size in ((found.by_pipe, units), (found.weighted, units * weight)):
        assert figures == pytest.approx(
            np.bincount(line, [size[is_dry[s]].sum() for s in segment]) / np.bincount(line)
        )
    assert (found.segments.count, found.unsupplied) == (
        len(set(segment)),
        units[~np.isin(home, list(wet))].sum(),
    )

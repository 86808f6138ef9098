"""Segments, and who loses their way to a source when one is shut.

A segment is what hangs together without passing a valve. Open valves link the segments into a graph, in which
one more vertex stands for all sources. Shutting a segment cuts off those that it dominates: those to which
every path from that vertex passes through it. One depth-first search finds them all, by Hopcroft and Tarjan's
test for articulation points.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pipeplan.base.arrays import Bools, Floats, Ints
from pipeplan.isolation.layout import Layout, components
from pipeplan.isolation.lines import NOWHERE, Placed


class Segments:
    """Those that hold a piece come first, and number `count`. The rest are junctions between valves.

    of_piece    (pieces,)
    sides       (2, valves) the segments that each valve parts; NOWHERE for one that was left out
    is_open     (valves,) whether water passes there
    part        (segments,) the same for those that open valves connect
    supplied    (segments,) with no sources, all count as that
    dominator   (segments,) the nearest one through which all its water comes, or NOWHERE
    """

    def __init__(self, layout: Layout, closed: Bools, sources: Placed, names_its_pipe: Bools) -> None:
        pieces, arm, used = len(layout.line), layout.valve_arm, layout.valve_arm != NOWHERE
        plain = np.setdiff1d(np.arange(2 * pieces), arm)
        segment = components(pieces + len(layout.arms), plain // 2, pieces + layout.junction[plain])
        self.of_piece, of_junction = segment[:pieces], segment[pieces:]
        self.count, self.size = int(self.of_piece.max()) + 1, int(segment.max()) + 1
        self.sides = np.where(used, [self.of_piece[arm // 2], of_junction[layout.junction[arm]]], NOWHERE)
        self.is_open = used & ~np.isin(arm, arm[closed])
        links = self.sides[:, self.is_open]
        self.part = components(self.size, *links)

        # A tank on a junction feeds all of its arms, whichever of them have valves there.
        junction = np.where(names_its_pipe, NOWHERE, layout.junction_at(sources))
        fed = np.where(junction == NOWHERE, self.of_piece[layout.piece_at(sources)], of_junction[junction])
        self.supplied: Bools = np.isin(self.part, self.part[fed]) | (len(fed) == 0)
        self._order, self.dominator = _dominators(self.size, links, fed)

    def cut_off(self, own: Floats) -> Floats:
        """For each segment, the sum of `own` over it and all that it cuts off. The unsupplied count as 0."""
        total, dominator = [*(own * self.supplied).tolist(), 0.0], self.dominator.tolist()
        for segment in self._order[::-1].tolist():
            total[dominator[segment]] += total[segment]
        return np.array(total[:-1])


def _dominators(size: int, links: Ints, fed: Ints) -> tuple[Ints, Ints]:
    """The supplied segments, each after its dominator, and the dominator of every segment."""
    root = size
    one, other = np.r_[links[0], np.full(len(fed), root)], np.r_[links[1], fed]
    order, parent = _depth_first(size + 1, np.r_[one, other], np.r_[other, one], root)
    number = np.full(size + 1, size + 1)
    number[order] = np.arange(len(order))
    reaches = number.copy()
    np.minimum.at(reaches, np.r_[one, other], number[np.r_[other, one]])

    # A subtree that reaches no higher than its parent has no way round it.
    low, numbers, parents, dominator = (
        reaches.tolist(),
        number.tolist(),
        parent.tolist(),
        [NOWHERE] * (size + 1),
    )
    for vertex in order[:0:-1].tolist():
        low[parents[vertex]] = min(low[parents[vertex]], low[vertex])
    for vertex in order[1:].tolist():
        if (above := parents[vertex]) != root:
            dominator[vertex] = above if low[vertex] >= numbers[above] else dominator[above]
    return order[1:], np.array(dominator[:-1], dtype=np.int64)


def _depth_first(size: int, tail: Ints, head: Ints, root: int) -> tuple[Ints, Ints]:
    """The vertices that are reached, each after its parent, and the parents.

    SciPy goes through a vertex's edges again on each return to it, so leaves, such as a main's many service
    connections, are left out and added afterwards.
    """
    is_leaf = np.bincount(tail, minlength=size) == 1
    is_leaf[root] = False
    inner = ~is_leaf[tail] & ~is_leaf[head]
    graph = sparse.csr_array((np.ones(inner.sum()), (tail[inner], head[inner])), shape=(size, size))
    order, parent = (found.astype(np.int64) for found in csgraph.depth_first_order(graph, root))
    to_leaf = is_leaf[head] & np.isin(tail, order)
    parent[head[to_leaf]] = tail[to_leaf]
    return np.r_[order, head[to_leaf]], parent

"""Shortest routes from door to door.

Each walk is one A* search, guided by distances to a few landmarks. Memory grows with the network,
not with its square, and the closed streets may differ from call to call.
"""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from mobirisk.arrays import BoolArray, FloatArray, IntArray
from mobirisk.city.network import Network
from mobirisk.compiled import kernel
from mobirisk.mobility.barriers import Barriers, walking_cost, zone_at

LANDMARKS = 12


@dataclass(frozen=True)
class Routes:
    """Walk w takes the steps `first[w]` to `first[w + 1] - 1`.

    A step follows `street` from `enter_m` to `leave_m`, both measured from the street's start.
    """

    first: IntArray
    street: IntArray
    enter_m: FloatArray
    leave_m: FloatArray

    def total(self, per_step: FloatArray | BoolArray) -> FloatArray:
        """Sum a value over each walk's steps."""
        walk = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        return np.bincount(walk, per_step, minlength=len(self.first) - 1).astype(float)

    def take(self, walks: IntArray) -> "Routes":
        """Return some walks' routes."""
        counts = np.diff(self.first)[walks]
        first = np.r_[0, np.cumsum(counts)]
        step = np.arange(first[-1]) + np.repeat(self.first[walks] - first[:-1], counts)
        return Routes(first, self.street[step], self.enter_m[step], self.leave_m[step])

    def joined(self, other: "Routes") -> "Routes":
        """Return these routes, followed by others."""
        steps = (
            np.r_[getattr(self, n), getattr(other, n)] for n in ("street", "enter_m", "leave_m")
        )
        return Routes(np.r_[self.first, self.first[-1] + other.first[1:]], *steps)

    def length_m(self) -> FloatArray:
        """Return each walk's length."""
        return self.total(np.abs(self.leave_m - self.enter_m))


class Router:
    """Finds routes on one connected network."""

    def __init__(self, network: Network) -> None:
        self.network = network
        tail, head = np.r_[network.u, network.v], np.r_[network.v, network.u]
        order = np.argsort(tail, kind="stable")
        nodes = len(network.node_xy)
        self._first_arc = np.searchsorted(tail[order], np.arange(nodes + 1))
        self._head, self._street = head[order], order % len(network.u)
        graph = coo_array((network.length_m, (network.u, network.v)), shape=(nodes, nodes)).tocsr()
        distances, nearest = [], dijkstra(graph, directed=False, indices=0)
        for _ in range(LANDMARKS):
            distances.append(dijkstra(graph, directed=False, indices=nearest.argmax()))
            nearest = np.min(distances, axis=0)
        self._landmark_m = np.column_stack(distances)

    def route(
        self,
        from_street: IntArray,
        from_m: FloatArray,
        to_street: IntArray,
        to_m: FloatArray,
        barriers: Barriers | None = None,
    ) -> Routes:
        """Return the shortest route for each pair of doors. One that is barred has no steps."""
        net = self.network
        first, street = _search(
            self._first_arc, self._head, self._street, net.u, net.v, net.length_m,
            self._landmark_m, from_street, from_m, to_street, to_m,
            barriers or Barriers.none(len(net.u)),
        )  # fmt: skip
        u, v, length = net.u[street], net.v[street], net.length_m[street]
        # A step enters at the junction it shares with the step before, and leaves likewise.
        enter = np.where((v == np.roll(u, 1)) | (v == np.roll(v, 1)), length, 0.0)
        leave = np.where((v == np.roll(u, -1)) | (v == np.roll(v, -1)), length, 0.0)
        found = np.diff(first) > 0
        enter[first[:-1][found]], leave[first[1:][found] - 1] = from_m[found], to_m[found]
        return Routes(first, street, enter, leave)


@kernel
def _search(
    first_arc: IntArray,
    head: IntArray,
    arc_street: IntArray,
    u: IntArray,
    v: IntArray,
    length_m: FloatArray,
    landmark_m: FloatArray,
    from_street: IntArray,
    from_m: FloatArray,
    to_street: IntArray,
    to_m: FloatArray,
    barriers: Barriers,
) -> tuple[IntArray, IntArray]:
    nodes = len(first_arc) - 1
    reached_by, came_along = np.full(nodes, -1), np.empty(nodes, np.int64)
    cost, bound = np.empty(nodes), np.empty(nodes)
    first = np.zeros(len(from_street) + 1, np.int64)
    steps = [np.int64(0)][:0]
    for walk in range(len(from_street)):
        start, goal = from_street[walk], to_street[walk]
        past_u, past_v = to_m[walk], length_m[goal] - to_m[walk]
        door_m = np.minimum(landmark_m[u[goal]] + past_u, landmark_m[v[goal]] + past_v)
        own = zone_at(barriers, start, from_m[walk]), zone_at(barriers, goal, to_m[walk])
        past_u = walking_cost(barriers, goal, 0.0, to_m[walk], own)
        past_v = walking_cost(barriers, goal, length_m[goal], to_m[walk], own)
        best = np.inf
        if start == goal:
            best = walking_cost(barriers, goal, from_m[walk], to_m[walk], own)
        last_node = np.int64(-1)
        heap = [(0.0, np.int64(0))][:0]
        for node, end_m in ((u[start], 0.0), (v[start], length_m[start])):
            so_far = walking_cost(barriers, start, from_m[walk], end_m, own)
            reached_by[node], came_along[node], cost[node] = walk, -1, so_far
            bound[node] = _lower_bound(landmark_m, node, door_m)
            heapq.heappush(heap, (so_far + bound[node], node))
        while heap and heap[0][0] < best:
            estimate, node = heapq.heappop(heap)
            if estimate > cost[node] + bound[node]:
                continue
            rest = past_u if node == u[goal] else past_v if node == v[goal] else np.inf
            if cost[node] + rest < best:
                best, last_node = cost[node] + rest, node
            for arc in range(first_arc[node], first_arc[node + 1]):
                street, other = arc_street[arc], head[arc]
                if street in (start, goal):
                    continue
                so_far = cost[node] + length_m[street]
                if barriers.first[street] < barriers.first[street + 1]:
                    so_far = cost[node] + walking_cost(barriers, street, 0.0, length_m[street], own)
                if reached_by[other] != walk:
                    reached_by[other] = walk
                    bound[other] = _lower_bound(landmark_m, other, door_m)
                elif so_far >= cost[other]:
                    continue
                cost[other], came_along[other] = so_far, street
                heapq.heappush(heap, (so_far + bound[other], other))
        backwards = [goal]
        while last_node >= 0:
            street = came_along[last_node]
            backwards.append(street if street >= 0 else start)
            last_node = u[street] + v[street] - last_node if street >= 0 else np.int64(-1)
        if best < np.inf:
            steps.extend(backwards[::-1])
        first[walk + 1] = len(steps)
    return first, np.array(steps)


@kernel
def _lower_bound(landmark_m: FloatArray, node: int, door_m: FloatArray) -> float:
    """Return a distance to the door that no route can beat, by the triangle inequality."""
    bound = 0.0
    for k in range(LANDMARKS):
        bound = max(bound, abs(landmark_m[node, k] - door_m[k]))
    return bound

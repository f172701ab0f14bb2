"""Where the nodes of a small graph go in a picture."""

import math

import numpy as np

from .._runtime.extras import require
from .._types import Array


def lay_out(ends: Array, count: int) -> Array:
    """Points [node, axis]. Each connected part is laid out alone, and the parts are set in rows."""
    networkx = require("networkx", "plot")
    graph = networkx.Graph(ends.tolist())
    parts = sorted(map(sorted, networkx.connected_components(graph)), key=len, reverse=True)
    sides = [math.sqrt(len(part) - 1) + 0.8 for part in parts]
    width = 1.25 * math.sqrt(sum(side**2 for side in sides))
    points, left, top, height = np.zeros((count, 2)), 0.0, 0.0, 0.0
    for part, side in zip(parts, sides, strict=True):
        if left and left + side > width:
            left, top, height = 0, top + height, 0
        own = networkx.kamada_kawai_layout(graph.subgraph(part), scale=(side - 0.8) / 2)
        if len(part) == 2:  # One above the other, since names are wide.
            own = dict(zip(part, [(0, 0.4), (0, -0.4)], strict=True))
        points[list(own)] = np.array(list(own.values())) + np.array(
            [left + side / 2, -top - side / 2]
        )
        left, height = left + side, max(height, side)
    return points

"""The design is the first batch of plans, which spans the whole box whatever the aim."""

from itertools import combinations

import numpy as np

from hcvjax.studies.search.box import Box, Position
from hcvjax.studies.search.emulator import part_way, with_place

_INSIDE_PER_LEVER = 3


def design_of(box: Box) -> list[Position]:
    """Return the corners, each lever alone part of the way up, and points spread evenly inside.

    The corners double with each lever. So those tried have at most two levers up, or at most one
    down, which with four levers is all of them. The emulator predicts the rest.
    """
    from scipy.stats import qmc  # It is slow to import, and few runs need it.

    count = len(box.axes)
    corners = [
        tuple(top if lever in raised else 0 for lever, top in enumerate(box.highest))
        for size in (0, 1, 2, count - 1, count)
        for raised in combinations(range(count), size)
    ]
    alone = [with_place(box.lowest, k, part_way(x)) for k, x in enumerate(box.axes.values())]
    # Unscrambled, these points are the same in every version of SciPy. The first is a corner.
    points = _INSIDE_PER_LEVER * count
    fractions = qmc.Sobol(count, scramble=False).random_base2(points.bit_length())[1 : points + 1]
    inside = np.rint(fractions * box.highest).astype(int).tolist()
    return list(dict.fromkeys([*corners, *alone, *map(tuple, inside)]))

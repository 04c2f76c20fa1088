"""The chain rule from the planes of a system to its beta."""

from functools import cache

import numpy as np

from dualform.expressions.algebra import Array
from dualform.models.variables.quantiles import log_normal_density
from dualform.sensitivity import motion
from dualform.solvers.correlation_slopes import CorrelationSlopes
from dualform.systems.linearisation import Linearised
from dualform.systems.multinormal import Multinormal


class Chain:
    """Keeps each plane's motion, since a case's systems often share planes."""

    def __init__(self) -> None:
        self._motion = cache(motion.of_plane)

    def dbeta(self, system: Linearised, integral: Multinormal) -> Array:
        """For each datum of the system's space.

        pf changes by what the planes sweep over, each on its own part of the failure region's
        boundary. A plane that turns sweeps as if it moved by its shift at that part's centroid.
        """
        space, planes = system.space, system.planes
        normals = system.normals
        alpha = normals @ space.root.matrix
        log_density, centroids = integral.faces
        # Bounded, since at a beta of millions the two logarithms have no digits left.
        shares = np.exp((log_density - log_normal_density(integral.index)).clip(max=50))
        # From each design point to its centroid, as a mix of the normals: z moves by R @ lever.
        offsets = centroids + integral.beta[:, None] * alpha
        levers = offsets @ np.linalg.pinv(alpha, rcond=1e-7) @ normals
        dbeta, moved = np.zeros(len(space.data)), np.zeros(len(planes))
        for i, (plane, share, lever, offset) in enumerate(zip(planes, shares, levers, offsets)):
            if not share:
                continue
            if plane.joint is None and offset @ offset < 1e-18:
                dbeta[space.columns(plane.space.data)] += share * plane.at.dbeta
                continue
            moves = self._motion(plane)
            arm = space.correlation[space.positions(plane.space.variables)] @ lever
            dbeta[space.columns(moves.space.data)] += share * (moves.beta + arm @ moves.normal)
            moved[i] = share
        if space.pairs and moved.any():
            slopes = CorrelationSlopes.of(space)
            dbeta += moved @ slopes.between(slopes.at(space.numbers, 1), normals, levers) / 2
        return dbeta

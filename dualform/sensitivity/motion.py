"""How a tangent plane moves and turns with each datum.

A plane's own dual gives its dbeta. A system also feels the planes turn, since that changes their
correlation; the turn comes from differentiating the optimality conditions at the design point.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dualform.expressions.algebra import Array
from dualform.models.variables.space import Space
from dualform.systems.linearisation import Plane


@dataclass(frozen=True)
class Motion:
    """Derivatives, with a column for each datum of `space`."""

    space: Space
    beta: Array
    normal: Array


def of_plane(plane: Plane) -> Motion:
    at, joint = plane.at, plane.joint
    if joint is None:
        return Motion(plane.space, at.dbeta, _differentiate(plane, plane.space)[1])
    own = joint.space.positions(plane.space.variables)
    moves, turn = _differentiate(plane, joint.space, joint.at.z[own], _moves_of(joint)[own])
    return Motion(joint.space, -at.z @ turn - at.normal @ moves, turn)


@lru_cache(maxsize=1)
def _moves_of(joint: Plane) -> Array:
    return _differentiate(joint, joint.space)[0]


def _differentiate(
    plane: Plane, space: Space, centre: Array | float = 0.0, centre_moves: Array | float = 0.0
) -> tuple[Array, Array]:
    """The derivatives of z and of the normal, at the point of a surface nearest to a centre.

    There z - centre = R w, where w = reach * outward is a sum of the active gradients.
    """
    at, local = plane.at, plane.at.among.local
    size, correlation, columns = len(at.z), plane.space.correlation, space.columns(plane.space.data)

    def widened(by_own_data: Array) -> Array:
        wide = np.zeros((len(by_own_data), len(space.data)))
        wide[:, columns] = by_own_data
        return wide

    outward = -at.side * at.normal
    reach = float(outward @ (at.z - centre))
    by_z, by_data = at.second_derivatives[:, :size], widened(at.second_derivatives[:, size:])
    gradients = local.by_z[at.index, at.active] * at.scales[at.active, None]
    shifts = widened(local.by_data[at.index, at.active] * at.scales[at.active, None])
    stretch = widened(
        at.surface.correlation_slopes.times(local.rows.correlation_slopes[at.at], outward)
    )
    system = np.block(
        [
            [np.eye(size) - reach * correlation @ by_z, -correlation @ gradients.T],
            [gradients, np.zeros((len(gradients),) * 2)],
        ]
    )
    right = np.vstack([centre_moves + reach * (stretch + correlation @ by_data), -shifts])
    # Least squares, since on a sphere about the origin the design point is free to slide.
    moves, multipliers = np.split(np.linalg.lstsq(system, right, rcond=1e-10)[0], [size])
    turn = by_z @ moves + by_data + (gradients.T @ multipliers / reach if at.corner else 0)
    # The normal keeps a standard deviation of 1.
    turn -= np.outer(outward, outward @ (correlation @ turn + stretch / 2))
    return moves, -at.side * turn

"""Everyday slips that a design point or the means betray. They change no figure."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dualform.caveats import Caveat
from dualform.models import values
from dualform.models.algebra import Array
from dualform.models.problem import Problem
from dualform.models.variable import Normal
from dualform.result import LimitStateResult
from dualform.solvers.surface import Surface

FULL_TURN = 2 * math.pi * (1 + 1e-9)
_REVERSED = -5


@np.errstate(all="ignore")
def largest_angle(surface: Surface, means: Mapping[str, Any], count: int = 1) -> Array:
    """Of those whose sine, cosine or tangent a criterion takes, for each set of means."""
    criterion = surface.criterion
    largest = np.full(count, criterion.fixed_angle)
    if criterion.tape.angles.outputs:
        state: Any = surface.margin.state(means, count).T
        for angle in criterion.tape.angles.replay(means, state):
            largest = np.fmax(largest, np.abs(angle))
    return largest


def in_degrees(name: str, angle: float) -> Iterator[Caveat]:
    if angle > FULL_TURN:
        yield Caveat(
            "degrees",
            name,
            f"at the means it takes the sin, cos or tan of {angle:.4g}, which is more than a full "
            "turn. Angles are in radians: for degrees, write radians(angle).",
        )


def at_design_points(
    problem: Problem, found: Mapping[str, LimitStateResult], changes: Mapping[str, float] = {}
) -> Iterator[Caveat]:
    """`changes` are data that differ from the problem's."""
    for name, part in found.items():
        if name in problem.written and (part.beta or 0) < _REVERSED:
            yield Caveat(
                "reversed",
                name,
                f"it fails at the means, by far (beta = {part.beta:.2f}), so its sign may be "
                "reversed. Failure is g <= 0: write resistance minus load.",
            )
    plain = {name: part for name, part in found.items() if name not in problem.reviewed}
    for name, variable in problem.space.variables.items():
        if type(variable) is Normal and plain:
            data = {k: changes.get(f"{name}.{k}", value) for k, value in variable.data.items()}
            mean, sd = variable.moments(data)
            if mean >= 2 * sd * (1 - 1e-12) > 0:
                yield from values.negative(name, name, sd, plain, farthest=8)
    for names, review in problem.reviews:
        if own := {name: found[name] for name in names if name in found}:
            yield from review(problem.space, own)

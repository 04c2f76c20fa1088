"""Everyday slips that a design point or the means betray. They change no figure."""

import math
from collections.abc import Iterator, Mapping

from dualform.caveats import Caveat
from dualform.models.problem import Problem
from dualform.models.result import LimitStateResult, design_points
from dualform.models.variables.variable import Normal
from dualform.structures import values

FULL_TURN = 2 * math.pi * (1 + 1e-9)
_REVERSED = -5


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
    below = {
        n
        for part in plain.values()
        for p in design_points(part)
        for n, x in p.design_point.items()
        if x and x < 0
    }
    for name, variable in problem.space.variables.items() if below else ():
        if name in below and type(variable) is Normal:
            data = {k: changes.get(f"{name}.{k}", value) for k, value in variable.data.items()}
            mean, sd = variable.moments(data)
            if mean >= 2 * sd * (1 - 1e-12) > 0:
                yield from values.negative(name, name, sd, plain, farthest=8)
    for names, review in problem.reviews:
        if own := {name: found[name] for name in names if name in found}:
            yield from review(problem.space, own)

"""The sensitivities of a simulated pf, from the failed samples that it has drawn already.

dpf = the integral over g = 0 of the density times the speed at which a datum moves that surface.
`lines` finds points of it. The speed follows from g's slopes or, where g jumps, from where the
jump goes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dualform.expressions.algebra import Array
from dualform.models.structure import Sampled
from dualform.models.variables.space import Space
from dualform.sensitivity import lines
from dualform.sensitivity.lines import Ends
from dualform.solvers.correlation_slopes import CorrelationSlopes
from dualform.solvers.simulation.target import Estimate, Samples, Target, generator

_LEAST_LINES, _EFFORT = 96, 0.2
_STEP, _IN_Z = 1e-6, 1e-4
_MOST_VALUES = 2**21


@dataclass(frozen=True)
class Slopes:
    """Of the logarithm of pf, by each datum of the space; and their standard errors."""

    space: Space
    of_log: Array
    errors: Array


@np.errstate(all="ignore")
def slopes(target: Target, estimate: Estimate, seed: int) -> Slopes | None:
    space, random = target.space, generator(seed, 4)
    if not estimate.typical.size or estimate.log_pf == 0:
        return None
    count = max(
        _LEAST_LINES, _EFFORT * estimate.samples / (lines.POINTS_ON_A_LINE + len(space.data))
    )
    z, null = estimate.typical[: int(count)], space.root.null
    u = z @ space.root.inverse + random.standard_normal((len(z), null.shape[1])) @ null.T
    directions = lines.Directions(target, u, estimate.survivors)
    ends = lines.ends_of(target, u, estimate.survivors, directions, random)
    terms = np.zeros((len(u), len(space.data)))
    if len(ends.sample):
        t, by_z, by_data = _motion(target, ends)
        normal = by_z @ space.root.matrix
        share = directions.share(ends.direction, ends.at(t).T, normal / _largest(normal))
        weights = np.nan_to_num(ends.density(t) * share / ends.chance, posinf=0, neginf=0)
        np.add.at(terms, ends.sample[weights != 0], (weights[:, None] * by_data)[weights != 0])
    if estimate.survivors:
        terms *= -np.expm1(-estimate.log_pf)
    return Slopes(space, terms.mean(axis=0), terms.std(axis=0) / np.sqrt(len(u) - 1))


def _largest(rows: Array) -> Array:
    return np.abs(rows).max(axis=1, keepdims=True)


def _motion(target: Target, ends: Ends) -> tuple[Array, Array, Array]:
    """Where each end is on its line, and how far along it moves with each z and each datum."""
    space, count = target.space, len(ends.sample)
    both = Samples(space, ends.at(np.transpose([ends.failed, ends.safe])))
    g = np.array([both.g(margin).reshape(-1, 2) for margin in target.margins.values()])
    member = np.argmax(~(g[..., 0] > 0) & (g[..., 1] > 0), axis=0)
    inside, outside = g[member, np.arange(count)].T

    z = space.root.matrix @ ends.at(ends.safe)
    variables = list(space.variables.items())
    rates = {
        n: (v.sampled(z[i] + _IN_Z) - v.sampled(z[i])) / _IN_Z for i, (n, v) in enumerate(variables)
    }
    steps = dict(zip(space.data, _STEP * space.magnitudes))
    steps |= {n: 10 * _STEP * (v.spread or abs(v.typical) or 1) for n, v in variables}
    along = dict(zip(space.variables, space.root.matrix @ ends.way.T))
    t, moves = np.empty(count), {name: np.zeros(count) for name in steps}
    for i, margin in enumerate(target.margins.values()):
        if not len(own := np.flatnonzero(member == i)):
            continue
        probe, width = _Probe(space, margin, steps), (ends.safe - ends.failed)[own]
        by_input = (
            probe.stepped(ends[own], ends.safe[own, None])[..., 0] - outside[own]
        ) / probe.sizes
        slope = sum(
            d * (rates[n] * along[n])[own] for n, d in zip(probe.names, by_input) if n in rates
        )
        rise = (outside - inside)[own]
        t[own], moved = ends.safe[own] - width * outside[own] / rise, -by_input / slope
        if len(jumps := np.flatnonzero(~(np.abs(slope * width / rise - 1) < 0.1))):
            t[own[jumps]], moved[:, jumps] = probe.follow(ends[own[jumps]])
        for name, row in zip(probe.names, moved):
            moves[name][own] = row

    by_z = np.transpose([moves[name] * rates[name] for name in space.variables])
    by_data = np.transpose([moves[datum] for datum in space.data])
    z = space.root.matrix @ ends.at(t)
    for i, (name, variable) in enumerate(variables):
        if variable.data and moves[name].any():
            columns = space.columns(f"{name}.{key}" for key in variable.data)
            by_data[:, columns] += (moves[name] * _by_own_data(space, name, z[i], columns)).T
    return t, by_z, by_data + _by_correlation(space, z.T, by_z) if space.pairs else by_data


class _Probe:
    """One member's g on some lines, with each of its inputs a small step up in turn."""

    def __init__(self, space: Space, margin: Sampled, steps: Mapping[str, float]) -> None:
        self._space, self._margin = space, margin
        self.names = [name for name in margin.inputs if name in steps]
        self.sizes = np.array([[steps[name]] for name in self.names])

    def stepped(self, ends: Ends, t: Array, times: float = 1) -> Array:
        """At a row of places on each line, which may differ from input to input."""
        t = np.broadcast_to(t, (len(self.names), *t.shape[-2:]))
        size, found = 1 + _MOST_VALUES // (t[0].size * len(self._space.data)), []
        for start in range(0, len(t), size):
            own = t[start : start + size]
            samples = Samples(self._space, np.hstack([ends.at(places) for places in own]))
            turn = np.repeat(np.arange(start, start + len(own)), t[0].size)
            steps = {
                self.names[i]: times * self.sizes[i] * (turn == i)
                for i in range(start, start + len(own))
            }
            found.append(samples.g(self._margin, steps))
        return np.concatenate(found).reshape(t.shape)

    def follow(self, ends: Ends) -> tuple[Array, Array]:
        """A jump's place, and how far it moves with each input."""

        def fails(t: Array) -> Array:
            return ~(Samples(self._space, ends.at(t)).g(self._margin) > 0).reshape(t.shape)

        t = lines.narrowed(fails, ends.failed, ends.safe, 8)[1]
        outward = np.sign(ends.safe - ends.failed)[:, None]

        def shift(scaled: Array) -> Array:
            """A move may be of any order of magnitude."""
            return outward * 1e-9 * np.sinh(scaled.reshape(len(self.names), len(t), -1))

        def still_fails(scaled: Array) -> Array:
            return ~(self.stepped(ends, t[:, None] + shift(scaled), 10) > 0).reshape(scaled.shape)

        reach = np.full(len(self.names) * len(t), 20.0)
        moves = shift(np.mean(lines.narrowed(still_fails, -reach, reach, 4), axis=0))[..., 0]
        return t, np.where(np.abs(moves) > 1e-9, moves, 0) / (10 * self.sizes)


def _by_own_data(space: Space, name: str, z: Array, columns: Array) -> Array:
    """The derivatives of a variable at each z, a row for each of its data."""
    data, steps = space.own(name, space.numbers), _STEP * space.magnitudes[columns]
    value: Any = space.variables[name].value
    return np.array(
        [
            (value(z, data | {k: x + h}) - value(z, data | {k: x - h})) / (2 * h)
            for (k, x), h in zip(data.items(), steps)
        ]
    )


def _by_correlation(space: Space, z: Array, by_z: Array) -> Array:
    """A change dR in the correlation acts as if it moved each z by dR w / 2, where z = R w.

    Where R is singular, w is that of the tangent plane in the directions that z cannot take.
    """
    root, between = space.root, CorrelationSlopes.of(space)
    normal = by_z / np.linalg.norm(by_z @ root.matrix, axis=1, keepdims=True)
    beyond = np.nan_to_num(normal * np.sum(normal * z, axis=1, keepdims=True))
    w = z @ root.inverse @ root.inverse + beyond @ root.null @ root.null.T
    return between.between(between.at(space.numbers, 1), by_z, w) / 2

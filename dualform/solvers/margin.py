"""A criterion's margin g at many points at once, solving the block's state at each."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from dualform.expressions.algebra import Array, side_by_side
from dualform.expressions.newton import newton
from dualform.expressions.symbols import Batched, CasadiAlgebra, column, symbols
from dualform.expressions.tape import Tape
from dualform.models.limit_states.criterion import State


@dataclass(frozen=True)
class Usual:
    """The equations' inputs and their root at the median point, a row for each set of data. Every
    solve starts there, to stay on the same root."""

    inputs: Array
    state: Array
    sign: Array
    """Of the Jacobian. Along one root that never turns singular, so a change betrays a leap."""

    def __getitem__(self, rows: Any) -> "Usual":
        return self if len(self.sign) == 1 else Usual(*(a[rows] for a in vars(self).values()))


class Margin:
    def __init__(self, tape: Tape, states: Sequence[State], random: Collection[str]) -> None:
        self._tape = tape.keeping(tape.outputs[:1])
        self._equations = tape.keeping(tape.outputs[1 : 1 + len(states)])
        self._states = states
        self._bounds = [np.array([getattr(s, end) for s in states]) for end in ("lower", "upper")]
        # What one value costs, in steps of a tape: budgets use it, so results ignore the clock.
        self.cost = self._tape.varying(random) + len(self._tape.steps) // 16 + 1
        self.cost += 40 * len(self._equations.steps) + 400 * len(states)

    def __call__(
        self, values: Mapping[str, Any], count: int, usual: Usual, patient: bool = True
    ) -> Array:
        """g at `count` points: NaN where it is undefined, or the state has no solution."""
        state = self.state(values, count, usual, patient=patient)
        with np.errstate(all="ignore"):
            (g,) = self._tape.replay(values, state.T)  # type: ignore[arg-type]
        if self._states:
            return np.where(np.isnan(state[:, 0]), np.nan, g)
        return g if np.shape(g) == (count,) else np.full(count, g)

    def usual(self, medians: Mapping[str, Any], count: int) -> Usual:
        if not self._states:
            return Usual(*np.zeros((3, 1, 0)))
        inputs, (lower, upper) = self._inputs(medians, count), self._bounds
        initial = np.array([state.initial for state in self._states])
        # Should the user's start fail, try other magnitudes, and then the other sign.
        factors = [sign * 10.0**power for sign in (1, -1) for power in (0, 1, -1, 3, -3, 6, -6)]
        state = np.full((count, len(initial)), np.nan)
        for start in (initial, *np.outer(factors, np.where(initial == 0, 1, initial))):
            if (lost := np.isnan(state[:, 0])).any():
                inside = np.where((start > lower) & (start < upper), start, initial)
                state[lost] = self._solve(inputs[lost], inside)
        return Usual(inputs, np.where(np.isnan(state), initial, state), self._sign(inputs, state))

    def state(
        self,
        values: Mapping[str, Any],
        count: int,
        usual: Usual,
        start: Array | None = None,
        patient: bool = True,
    ) -> Array:
        """The state at each point, a row each. A patient solve tries a second way if need be."""
        if not self._states:
            return np.empty((count, 0))
        inputs = self._inputs(values, count)
        start = usual.state if start is None else np.where(np.isnan(start), usual.state, start)
        state = self._solve(inputs, start)
        unsolved = np.isnan(state[:, 0]) & np.isfinite(inputs).all(axis=1)
        lost = np.flatnonzero((unsolved & patient) | (self._sign(inputs, state) * usual.sign < 0))
        if len(lost):
            # Reach each from the usual point in small steps.
            home, followed = usual[lost].inputs, usual[lost].state
            for share in np.arange(1, 9) / 8:
                followed = self._solve(home + share * (inputs[lost] - home), followed, steps=15)
            state[lost] = np.where(np.isnan(followed), state[lost], followed)
        return state

    def _inputs(self, values: Mapping[str, Any], count: int) -> Array:
        return side_by_side([values[name] for name in self._equations.inputs], count)

    def _pieces(self, count: int) -> list[slice]:
        """Since each point needs a whole Jacobian."""
        size = max(1, 2_000_000 // len(self._states) ** 2)
        return [slice(start, start + size) for start in range(0, max(1, count), size)]

    def _solve(self, inputs: Array, start: Array, steps: int = 80) -> Array:
        start = np.broadcast_to(start, (len(inputs), len(self._states)))

        def solve(own: Array, first: Array) -> Array:
            lower, upper = self._bounds
            return newton(
                lambda x, at: self._residuals(own[at], x), first, lower, upper, steps=steps
            )

        return np.vstack([solve(inputs[p], start[p]) for p in self._pieces(len(inputs))])

    @np.errstate(all="ignore")
    def _sign(self, inputs: Array, state: Array) -> Array:
        jacobians = (self._residuals(inputs[p], state[p])[1] for p in self._pieces(len(inputs)))
        return np.concatenate(
            [np.sign(j[:, 0, 0]) if j.shape[1] == 1 else np.linalg.slogdet(j)[0] for j in jacobians]
        )

    @cached_property
    def _residuals(self) -> Batched:
        x, inputs = symbols("x", len(self._equations.inputs))
        s, state = symbols("s", len(self._states))
        values = dict(zip(self._equations.inputs, inputs))
        residuals = column(self._equations.replay(values, state, CasadiAlgebra()))
        return Batched([x, s], [residuals, casadi.jacobian(residuals, s)])

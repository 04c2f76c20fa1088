"""A criterion's margin g at many points at once, solving the block's state at each."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from dualform.models.algebra import Array
from dualform.models.criterion import State
from dualform.models.space import Space
from dualform.models.tape import Tape
from dualform.solvers.symbols import Batched, CasadiAlgebra, column, rows, symbols

_ITERATIONS = 80
_TOLERANCE = 1e-10


class Margin:
    def __init__(self, tape: Tape, states: Sequence[State], space: Space) -> None:
        # Every solve starts from the state at the median point, to stay on the same root.
        usual = space.medians
        self._tape = tape.keeping(tape.outputs[:1])
        self._equations = tape.keeping(tape.outputs[1 : 1 + len(states)])
        self._states = states
        self._usual = rows([usual[name] for name in self._equations.inputs], 1)
        self._lower = np.array([state.lower for state in states])
        self._upper = np.array([state.upper for state in states])
        # What one value costs, in steps of a tape: budgets use it, so results ignore the clock.
        self.cost = self._tape.varying(space.variables) + len(self._tape.steps) // 16 + 1
        self.cost += 40 * len(self._equations.steps) + 400 * len(states)

    def __call__(self, values: Mapping[str, Any], count: int, patient: bool = True) -> Array:
        """g at `count` points: NaN where it is undefined, or the state has no solution."""
        state = self.state(values, count, patient=patient)
        with np.errstate(all="ignore"):
            (g,) = self._tape.replay(values, state.T)  # type: ignore[arg-type]
        if self._states:
            return np.where(np.isnan(state[:, 0]), np.nan, g)
        return g if np.shape(g) == (count,) else np.full(count, g)

    def state(
        self,
        values: Mapping[str, Any],
        count: int,
        start: Array | None = None,
        patient: bool = True,
    ) -> Array:
        """The state at each point, a row each. A patient solve tries a second way if need be."""
        if not self._states:
            return np.empty((count, 0))
        inputs = rows([values[name] for name in self._equations.inputs], count)
        first = np.broadcast_to(self._start if start is None else start, (count, len(self._states)))
        # In pieces, since each point needs a whole Jacobian.
        size = max(1, 2_000_000 // len(self._states) ** 2)
        pieces = range(0, count, size)
        state = np.vstack([self._newton(inputs[i : i + size], first[i : i + size]) for i in pieces])
        unsolved = np.isnan(state[:, 0]) & np.isfinite(inputs).all(axis=1)
        # Along one root the Jacobian never turns singular, so its sign betrays a leap to another.
        leapt = (
            np.concatenate([self._sign(inputs[i : i + size], state[i : i + size]) for i in pieces])
            * self._usual_sign
            < 0
        )
        lost = np.flatnonzero((unsolved & patient) | leapt)
        for again in (lost[i : i + size] for i in range(0, len(lost), size)):
            followed = self._follow(inputs[again])
            state[again] = np.where(np.isnan(followed), state[again], followed)
        return state

    @cached_property
    def _start(self) -> Array:
        initial = np.array([state.initial for state in self._states])
        # Should the user's start fail, try other magnitudes, and then the other sign.
        factors = [sign * 10.0**power for sign in (1, -1) for power in (0, 1, -1, 3, -3, 6, -6)]
        tries = np.vstack([initial, np.outer(factors, np.where(initial == 0, 1, initial))])
        tries = np.where((tries > self._lower) & (tries < self._upper), tries, initial)
        solved = self._newton(np.repeat(self._usual, len(tries), axis=0), tries)
        return next((row for row in solved if not np.isnan(row[0])), initial)

    @np.errstate(all="ignore")
    def _sign(self, inputs: Array, state: Array) -> Array:
        jacobian = self._residuals(inputs, state)[1]
        return np.sign(jacobian[:, 0, 0]) if state.shape[1] == 1 else np.linalg.slogdet(jacobian)[0]

    @cached_property
    def _usual_sign(self) -> float:
        return float(self._sign(self._usual, self._start[None])[0])

    def _follow(self, inputs: Array, steps: int = 8) -> Array:
        """Reach each point from the usual one in small steps."""
        state = np.tile(self._start, (len(inputs), 1))
        for share in np.arange(1, steps + 1) / steps:
            state = self._newton(self._usual + share * (inputs - self._usual), state)
        return state

    @cached_property
    def _residuals(self) -> Batched:
        x, inputs = symbols("x", len(self._equations.inputs))
        s, state = symbols("s", len(self._states))
        values = dict(zip(self._equations.inputs, inputs))
        residuals = column(self._equations.replay(values, state, CasadiAlgebra()))
        return Batched([x, s], [residuals, casadi.jacobian(residuals, s)])

    @np.errstate(all="ignore")
    def _newton(self, inputs: Array, start: Array) -> Array:
        """Damped Newton steps, judged by the next step's length so that units play no part."""
        solved = np.full(start.shape, np.nan)
        at = np.flatnonzero(np.isfinite(start).all(axis=1))
        inputs, state = inputs[at], start[at]
        residual, jacobian = self._residuals(inputs, state)
        step, damping = -solve_each(jacobian, residual)[..., 0], np.ones(len(at))
        # A state that solves to zero has no size of its own to be judged by.
        floor = 1e-3 * np.abs(state) + 1e-300
        for _ in range(_ITERATIONS):
            size = np.abs(state) + floor
            length = np.max(np.abs(step) / size, axis=1)
            done = (length <= _TOLERANCE) | ~residual.any(axis=(1, 2))
            solved[at[done]] = state[done] + np.nan_to_num(step[done], posinf=0, neginf=0)
            going = ~done & np.isfinite(step).all(axis=1) & (damping > 1e-10)
            if not going.all():
                at, inputs, state, step, damping, size, floor, residual, jacobian = (
                    a[going]
                    for a in (at, inputs, state, step, damping, size, floor, residual, jacobian)
                )
            if not len(at):
                break
            room = np.where(step < 0, self._lower - state, self._upper - state) / step
            # Stopping well short of a bound keeps a step from leaping to a root beside it.
            share = np.minimum(damping, 0.7 * np.min(np.where(step == 0, np.inf, room), axis=1))
            trial = state + share[:, None] * step
            new_residual, new_jacobian = self._residuals(inputs, trial)
            size = size + np.abs(trial)
            left = np.linalg.norm(solve_each(jacobian, new_residual)[..., 0] / size, axis=1)
            new_step = -solve_each(new_jacobian, new_residual)[..., 0]
            usable = np.isfinite(new_step).all(axis=1) | ~new_residual.any(axis=(1, 2))
            better = usable & (left <= (1 - share / 1e3) * np.linalg.norm(step / size, axis=1))
            state[better], step[better] = trial[better], new_step[better]
            residual[better], jacobian[better] = new_residual[better], new_jacobian[better]
            # A step that a bound cuts to almost nothing leads nowhere.
            damping = np.where(better & (share > 1e-12), np.minimum(1, 4 * damping), share / 3)
        return solved


def solve_each(matrices: Array, right: Array) -> Array:
    """np.linalg.solve for a stack, with NaN in place of an error where a matrix is singular."""
    if matrices.shape[1] == 0:
        return right
    if matrices.shape[1] == 1:
        return right / matrices
    if matrices.shape[1] == 2:
        a, b, c, d = matrices.reshape(-1, 4).T[..., None]
        top, bottom = right[:, 0], right[:, 1]
        return np.stack([d * top - b * bottom, a * bottom - c * top], 1) / (a * d - b * c)[:, None]
    solved = np.full(right.shape, np.nan)
    sound = np.isfinite(np.linalg.slogdet(matrices)[1])
    solved[sound] = np.linalg.solve(matrices[sound], right[sound])
    return solved

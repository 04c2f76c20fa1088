"""What is known of an outside function at one row of data: its calls, and the fit through them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dualform import limits
from dualform.errors import InputError
from dualform.expressions.algebra import NUMPY, Array, side_by_side
from dualform.models.variables.space import Space
from dualform.solvers.outside.calls import Calls
from dualform.solvers.outside.kriging import Kriging, rounding
from dualform.solvers.outside.surrogate import Patch, Scale, Surrogate

_CALLS_FOR_EACH_INPUT = 50
# Kriging takes the cube of this, and the surrogate has a term for each.
_MOST_CALLS = 600


class SpentError(Exception):
    """The budget allows no more calls."""


class WidenedError(Exception):
    """The function has read a name that it had not before, so every point has more coordinates."""


class Known:
    def __init__(self, calls: Calls, whole: Space) -> None:
        self.calls, self._whole, self._before = calls, whole, calls.count
        self._read: set[str] = set()
        self._values: dict[tuple[tuple[str, float], ...], float] = {}
        """g, by the random inputs that are off their means."""
        self.anchors: list[tuple[Array, dict[str, float]]] = []
        self.confirmed: list[Array] = []
        """Coordinates at which its value and slopes have been measured."""
        self.reserve = 0.0
        """The share of the budget that is being kept back."""
        self.slope = np.inf
        """The change in g over a standard deviation, as last measured."""
        self._widen()

    @property
    def count(self) -> int:
        return self.calls.count - self._before

    @property
    def changes(self) -> int:
        """Grows whenever the surrogate does."""
        return len(self._values) + self.count + 1000 * (len(self.anchors) + len(self.confirmed))

    @property
    def room(self) -> int:
        budget, most = self.calls.function.budget, _CALLS_FOR_EACH_INPUT * (1 + len(self.scales))
        allowed = most if budget is None else budget - self._before
        return int(min(allowed, _MOST_CALLS) * (1 - self.reserve)) - self.count

    def start(self) -> None:
        """At the means, and a standard deviation from there in each random input."""
        self.add_values([{}])
        points = []
        for name, variable in self.space.variables.items():
            ends = variable.value(np.array([1.0, -1.0]))
            points.append({name: float(ends[np.argmax(np.abs(ends - variable.typical).round(12))])})
        self.add_values(points)

    def add(self, points: Array) -> Array:
        """g at these coordinates."""
        return self.add_values([self._named(point) for point in points])

    def add_values(self, points: Sequence[Mapping[str, float]]) -> Array:
        g = self._call(points)
        self._values.update(zip((tuple(point.items()) for point in points), g.tolist()))
        self.refit()
        return g

    def refit(self) -> None:
        if len(self._values) > len(self.scales):
            means, self._g = self.space.means, np.array(list(self._values.values()))
            self._points = np.array([self.coordinates(means | dict(p), 1)[0] for p in self._values])
            self.__dict__.pop("fit", None)

    @property
    def fits(self) -> bool:
        """Whether the points so far have every coordinate."""
        return self._points.shape[1] == len(self.scales)

    @cached_property
    def fit(self) -> Kriging:
        # What is rough far away must not pass for noise.
        noise = [self.near(point).noise for point in self.confirmed[:1] if len(self._g) > self._few]
        return self._through(np.arange(len(self._g)), *noise)

    @property
    def _few(self) -> int:
        return 5 * len(self.scales) + 6

    def near(self, point: Array) -> Kriging:
        """A fit that nothing far away can bend."""
        order = np.argsort(np.linalg.norm(self._points - point, axis=1))
        count, trend = self._few, np.column_stack([np.ones(len(order)), self._points])
        while count < len(order) and np.linalg.matrix_rank(trend[order[:count]], 1e-3) <= len(
            point
        ):
            count += len(point)
        return self.fit if self._few >= len(order) else self._through(order[:count])

    @np.errstate(all="ignore")
    def _through(self, which: Array, noise: float | None = None) -> Kriging:
        # Far from failure only the sign of g counts, and a huge value would bend the whole fit.
        g, most = self._g[which], 3 * abs(self._g[0]) + 6 * self.slope
        eased = np.where(np.abs(g) <= most, g, np.sign(g) * most * (2 - most / np.abs(g)))
        return Kriging.through(
            self._points[which], eased, noise or rounding(self._g), noise is None
        )

    def measure_fixed(self, point: Array, change: float) -> None:
        """The slope by each fixed input, from a step that moves g by about `change`."""
        if not self.fixed:
            return
        named, (g,) = self._named(point), self.add(point[None])
        steps = {name: 1e-3 * (abs(value) or 1) for name, value in self.fixed.items()}
        for _, earlier in self.anchors[:1]:
            steps = {n: self._step(n, change, earlier[n]) for n in steps}
        slopes: dict[str, float] = {}
        for _ in range(3):
            moved = self._call([named | {n: self.fixed[n] + h} for n, h in steps.items()])
            rises = dict(zip(steps, (moved - g).tolist()))
            slopes |= {name: rises[name] / step for name, step in steps.items()}
            # Again where the rise drowns in noise, or is too great to pass for a slope.
            least = min(300 * self.near(point).noise, change / 3)
            better = {
                name: self._step(name, change, slopes[name] or 1e-3 * change / step)
                for name, step in steps.items()
                if not least <= abs(rises[name]) < 3 * change
            }
            steps = {n: step for n, step in better.items() if not 0.5 < step / steps[n] < 2}
        self.anchors.append((point, slopes))

    def _step(self, name: str, change: float, slope: float) -> float:
        return min(change / max(abs(slope), 1e-300), 0.02 * (abs(self.fixed[name]) or 1))

    def coordinates(self, values: Mapping[str, Any], count: int) -> Array:
        return side_by_side([scale(values[name]) for name, scale in self.scales.items()], count)

    @np.errstate(all="ignore")
    def at(self, u: Array, shift: float = 0.0) -> Array:
        """The coordinates of points in u, with each z shifted."""
        z = (u @ self.space.root.matrix).T + shift
        return self.coordinates(self.space.values(z, self.space.numbers, NUMPY), len(u))

    def surrogate(self) -> Surrogate:
        patches: list[Patch] = []
        for point in self.confirmed:
            local, here = self.near(point), point[None]
            gap = local(here)[0] - self.fit(here)[0] - sum(p(point, np.exp) for p in patches)
            tilt = local.gradient(here)[0] - self.fit.gradient(here)[0]
            tilt -= sum(patch.gradient(point) for patch in patches)
            patches += [Patch(point, float(gap), tilt)] * (local is not self.fit)
        return Surrogate(self.scales, self.fit, tuple(patches), self.fixed, tuple(self.anchors))

    def _named(self, point: Array) -> dict[str, float]:
        return {name: float(scale.value(s)) for (name, scale), s in zip(self.scales.items(), point)}

    def _call(self, points: Sequence[Mapping[str, float]]) -> Array:
        whole = self._whole
        every = [whole.means | dict(point) for point in points]
        every = [{n: float(v) for n, v in (x | whole.derived(x)).items()} for x in every]
        if self.calls.new(every) > max(self.room, 0):
            raise SpentError
        made = self.calls.at(every)
        if not self._read >= (read := set(whole.behind(n for call in made for n in call.read))):
            self._read |= read
            self._widen()
            raise WidenedError
        return np.array([call.g for call in made])

    def _widen(self) -> None:
        whole, what = self._whole, f"inputs to the function {self.calls.function.name}"
        for datum in self._read - whole.means.keys():
            raise InputError(f"the {what} hold the datum {datum}, by a quantity. Use a constant.")
        self.space = whole.part(n for n, v in whole.variables.items() if n in self._read and v.sd)
        count = len(self.space.variables)
        limits.check(count, limits.FUNCTION_VARIABLES, f"random {what}", "Have it read fewer.")
        self.scales = {name: Scale.of(variable) for name, variable in self.space.variables.items()}
        self.fixed = {
            n: float(value)
            for n, value in whole.means.items()
            if n in self._read - self.scales.keys()
        }
        self.anchors, self.confirmed = [], []

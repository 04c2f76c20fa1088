"""Any family between bounds: its underlying normal is truncated where it reaches them."""

import math
from functools import cache, cached_property
from typing import Any

import numpy as np

from dualform.errors import InputError
from dualform.expressions.algebra import NUMPY, Algebra, Special
from dualform.expressions.expansion import partials
from dualform.frozen import FrozenDict
from dualform.models.variables import quantiles
from dualform.models.variables.roots import rising_root
from dualform.models.variables.shaped import StudentT
from dualform.models.variables.variable import Data, Distribution, Form, Normal, Wrapper, finite

_ENDS = {"lower": -math.inf, "upper": math.inf}
_REACH = 36.0
_FARTHEST = 8


class Truncated(Wrapper):
    whole: Distribution

    def __init__(self, *, kind: type[Distribution], given: dict[str, Any]) -> None:
        bounds = {key: finite(given.pop(key), key) for key in _ENDS if key in given}
        whole = kind(**given)
        self.__dict__.update(_kind=kind, whole=whole, data=FrozenDict({**whole.data, **bounds}))
        self.__dict__.update(samples=whole.samples, fitted=whole.fitted)
        self._describe(whole.unit, whole.description)
        self._check()

    def keywords(self, data: Data) -> dict[str, Any]:
        return self.whole.keywords(self._own(data)) | {k: data[k] for k in _ENDS if k in data}

    def _own(self, data: Data) -> Data:
        return {key: data[key] for key in self.whole.data}

    @property
    def outline(self) -> Any:
        return self.whole.outline, *self.data

    @cached_property
    def finite_moments(self) -> int:  # type: ignore[override]
        heavy = _ENDS if self.kind is StudentT else ["upper"]
        return 2 if all(key in self.data for key in heavy) else self.whole.finite_moments

    @property
    def tabled(self) -> bool:
        return self.whole.tabled

    @property
    def family(self) -> type[Distribution]:
        family: Any = self.whole.family
        return _truncated(family) if self.whole.sd else family

    def scatter(self, data: Data) -> Any:
        return self.whole.scatter(self._own(data))

    def form(self, data: Data, algebra: Algebra) -> Form:
        location, scale, shapes = self.whole.form(self._own(data), algebra)
        if not self.whole.sd:
            return location, scale, shapes

        def normal_at(bound: Any) -> Any:
            reduced = (bound - location) / scale
            family: Any = self.whole.family
            return (
                reduced if family is Normal else algebra.special(_normal(family), reduced, *shapes)
            )

        ends = (normal_at(data[key]) if key in data else far for key, far in _ENDS.items())
        return location, scale, (*shapes, *ends)

    def _check(self) -> None:
        self._check_bounds()
        lower, upper = (self.data.get(key, far) for key, far in _ENDS.items())
        with np.errstate(all="ignore"):
            least, most = (self.whole.value(z) for z in (-_FARTHEST, _FARTHEST))
        if (lower >= most or upper <= least) if self.whole.sd else not lower <= most <= upper:
            raise InputError(
                f"lower and upper leave nothing of a variable that lies between {least:.4g} and "
                f"{most:.4g}. Check them: the other keys describe it before truncation."
            )


@cache
def _truncated(family: Any) -> type[Distribution]:
    class Between(Distribution):
        @staticmethod
        def standard(z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:
            inner = algebra.special(quantiles.TRUNCATED, z, *shapes[-2:])
            return family.standard(inner, shapes[:-2], algebra)

    return Between


@cache
def _normal(family: Any) -> Special:
    """The z at which a family's standard variable has a value."""

    def standard(z: Any, *shapes: Any) -> Any:
        return family.standard(z, shapes, NUMPY)

    def step(index: int, *args: Any) -> Any:
        return 1e-4 * (np.maximum(np.abs(args[index]), 0.01) if index else 1)

    forward = Special("standard variable", standard, step=step)

    @np.errstate(all="ignore")
    def gradient(z: Any, value: Any, *shapes: Any) -> list[Any]:
        slope, *others = (partials(forward, (z, *shapes), i)[0] for i in range(1 + len(shapes)))
        # A bound that the variable never reaches changes nothing.
        reached = (np.abs(z) < _REACH) & (slope > 0)
        return [np.where(reached, top / slope, 0.0)[()] for top in (1, *(-o for o in others))]

    return Special("truncation", rising_root(standard, -_REACH, _REACH), gradient=gradient)

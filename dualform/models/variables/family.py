"""A distribution of the user's own, from its quantile function alone."""

from functools import cache
from typing import Any, ClassVar

import numpy as np

from dualform.errors import InputError, listed
from dualform.expressions.algebra import Algebra, Special
from dualform.models.variables import quantiles
from dualform.models.variables.variable import Data, Form, Integrated


class Family(Integrated):
    """Subclass it with the names of its `parameters`, each of which is a datum, and with
    `quantile(z, ...)`: the value at Phi(z), in numpy, from those parameters in order.

    Write the upper tail with `scipy.special.log_ndtr(-z)`, since Phi(z) rounds to 1 there. The
    quantile enters the model as a local expansion; GAMS cannot express it.
    """

    parameters: ClassVar[tuple[str, ...]]

    @staticmethod
    def quantile(z: Any, *parameters: Any) -> Any:
        raise NotImplementedError

    def __init_subclass__(cls) -> None:
        cls.name, cls.extras = cls.__name__.lower(), tuple(getattr(cls, "parameters", ()))

    @property
    def family(self) -> "type[Family]":
        return type(self)

    def form(self, data: Data, algebra: Algebra) -> Form:
        return 0, 1, tuple(data[key] for key in self.parameters)

    def scatter(self, data: Data) -> Any:
        return 1.0

    @classmethod
    def standard(cls, z: Any, shapes: tuple[Any, ...], algebra: Algebra) -> Any:  # type: ignore[override]
        return algebra.special(_special(cls), z, *shapes)  # type: ignore[arg-type]

    def _from_samples(self, *given: Any) -> dict[str, float]:
        raise InputError(f"a {self.name} variable is not fitted. Give {listed(self.parameters)}.")

    _from_range = _from_samples  # type: ignore[assignment]

    def _check(self) -> None:
        if self.data.keys() != set(self.parameters):
            raise InputError(f"a {self.name} variable takes {listed(self.parameters)}. Give those.")
        try:
            with np.errstate(all="ignore"):
                values = self.value(np.linspace(-5, 5, 41))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"its quantile raised {cause}. It must take numpy arrays.") from error
        if not (np.all(np.diff(values) >= 0) and 0 < self.sd < np.inf):
            raise InputError(
                f"the quantile of {self!r} does not rise steadily, or is not finite out to 17 "
                "standard deviations. Check the parameters, and how it computes its tails."
            )


@cache
def _special(family: type[Family]) -> Special:
    def step(index: int, *args: Any) -> Any:
        return 2e-4 * np.where(args[index] == 0, 1, np.abs(args[index]))

    name, quantile = f"{family.name} distribution", family.quantile
    return Special(name, quantile, quantiles.differenced(quantile), step)

"""How the correlation matrix R of the underlying normals changes with each datum."""

from collections.abc import Hashable, Mapping
from typing import Any

import casadi
import numpy as np

from dualform.expressions.algebra import Array, side_by_side
from dualform.expressions.expansion import Recorder
from dualform.expressions.symbols import Batched, CasadiAlgebra, column, symbols
from dualform.models.variables.space import Space

_LATELY: dict[Hashable, "CorrelationSlopes"] = {}


class CorrelationSlopes:
    """For any data of a space's form. Sparse, since most data change no correlation."""

    def __init__(self, space: Space) -> None:
        self._space, pair, datum = space, [], []
        if space.pairs:
            (theta, data), algebra = symbols("datum", len(space.data)), CasadiAlgebra()
            rhos = column(space.correlations(dict(zip(space.data, data)), algebra))
            slopes = casadi.jacobian(rhos, theta)
            pair, datum = slopes.sparsity().get_triplet()
            self._slopes = Batched(
                [theta, column(algebra.coefficients)], [column(slopes.nonzeros())]
            )
        self._first = space.positions(space.pairs[i].first for i in pair)
        self._second = space.positions(space.pairs[i].second for i in pair)
        self._datum = np.array(datum, dtype=int)

    @classmethod
    def of(cls, space: Space) -> "CorrelationSlopes":
        """One that was built lately for a space of this form, if there is one."""
        key = space.outline, space.forms(space.numbers, 1).tobytes()
        if (found := _LATELY.get(key)) is None:
            if len(_LATELY) > 64:
                _LATELY.clear()
            found = _LATELY[key] = cls(space)
        return found

    @np.errstate(all="ignore")
    def at(self, data: Mapping[str, Any], count: int) -> Array:
        """The slopes that are not always 0, a row for each set of data."""
        if not len(self._datum):
            return np.zeros((count, 0))
        self._space.correlations(data, recorder := Recorder())
        table = self._space.table(data, count)
        return self._slopes(table, side_by_side(recorder.coefficients, count))[0][..., 0]

    def times(self, slopes: Array, vector: Array) -> Array:
        """dR @ vector, a column for each datum, for one set of data."""
        product = np.zeros((len(vector), len(self._space.data)))
        np.add.at(product, (self._first, self._datum), slopes * vector[self._second])
        np.add.at(product, (self._second, self._datum), slopes * vector[self._first])
        return product

    def between(self, slopes: Array, left: Array, right: Array) -> Array:
        """left @ dR @ right, for each row of them and each datum."""
        first, second = self._first, self._second
        both = left[:, first] * right[:, second] + left[:, second] * right[:, first]
        product = np.zeros((len(self._space.data), len(left)))
        np.add.at(product, self._datum, (slopes * both).T)
        return product.T

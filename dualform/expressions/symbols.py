"""CasADi as an algebra, and its functions evaluated over numpy arrays without copying."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import casadi
import numpy as np

from dualform.expressions.algebra import Array
from dualform.expressions.expansion import Symbolic


def _operator(code: int, reflected: bool = False) -> Callable[["Scalar", Any], "Scalar"]:
    def apply(self: "Scalar", other: Any) -> "Scalar":
        pair = (_sx(other), self.sx) if reflected else (self.sx, _sx(other))
        return Scalar(casadi.SX.binary(code, *pair))

    return apply


class Scalar:
    """One of CasADi's scalars. Its own operators are ten times slower: they allow for matrices."""

    __slots__ = ("sx",)

    def __init__(self, sx: Any) -> None:
        self.sx = sx

    __add__, __radd__ = _operator(casadi.OP_ADD), _operator(casadi.OP_ADD, reflected=True)
    __sub__, __rsub__ = _operator(casadi.OP_SUB), _operator(casadi.OP_SUB, reflected=True)
    __mul__, __rmul__ = _operator(casadi.OP_MUL), _operator(casadi.OP_MUL, reflected=True)
    __pow__, __rpow__ = _operator(casadi.OP_POW), _operator(casadi.OP_POW, reflected=True)
    __truediv__, __rtruediv__ = _operator(casadi.OP_DIV), _operator(casadi.OP_DIV, reflected=True)

    def __neg__(self) -> "Scalar":
        return Scalar(casadi.SX.unary(casadi.OP_NEG, self.sx))


def _sx(value: Any) -> Any:
    return value.sx if isinstance(value, Scalar) else casadi.SX(value)


class CasadiAlgebra(Symbolic):
    def __init__(self, forced: Sequence[Scalar] | None = None) -> None:
        """`forced` has a symbol for each kink in turn: 1 or -1 picks an arm, 0 leaves it free."""
        self.coefficients: list[Scalar] = []
        self._forced = iter(forced) if forced is not None else None

    def coefficient(self) -> Scalar:
        self.coefficients.append(Scalar(casadi.SX.sym("coefficient")))
        return self.coefficients[-1]

    def call(self, function: str, value: Any) -> Scalar:
        if function == "log10":
            return self.call("log", value) / math.log(10)
        return Scalar(casadi.SX.unary(getattr(casadi, f"OP_{function.upper()}"), _sx(value)))

    def log1p(self, value: Any) -> Scalar:
        return self.call("log1p", value)

    def chooser(self, what: str) -> Any:
        return partial(CasadiAlgebra().kink, "if")

    def kink(self, op: str, switch: Any, first: Any, second: Any) -> Scalar:
        if self._forced is not None:
            forced = next(self._forced)
            switch = _if_else(forced.sx, forced, switch)
        return _if_else(casadi.SX.binary(casadi.OP_LE, _sx(0.0), _sx(switch)), first, second)


def _if_else(condition: Any, first: Any, second: Any) -> Scalar:
    arms = ((condition, first), (casadi.SX.unary(casadi.OP_NOT, condition), second))
    one, other = (Scalar(casadi.SX.binary(casadi.OP_IF_ELSE_ZERO, c, _sx(v))) for c, v in arms)
    return one + other


def symbols(name: str, count: int) -> tuple[Any, list[Scalar]]:
    """A vector of symbols, and its elements."""
    vector = casadi.SX.sym(name, count)
    return vector, [Scalar(element) for element in vector.elements()]


def column(values: Sequence[Any]) -> Any:
    return casadi.vcat([_sx(value) for value in values]) if len(values) else casadi.SX(0, 1)


class Batched:
    """A function of vectors, evaluated at each row of its arguments."""

    def __init__(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> None:
        self._function = casadi.Function("f", list(inputs), list(outputs))
        self._maps = {1: self._function}
        self._layout = [
            (out.shape, *(np.array(i, dtype=int) for i in out.sparsity().get_triplet()))
            for out in outputs
        ]

    def __call__(self, *arguments: Array) -> list[Array]:
        """Each output as an array of shape (points, rows, columns)."""
        inputs = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
        count = len(inputs[0])
        nonzeros = [np.empty((count, len(row))) for _, row, _ in self._layout]
        start = 0
        while start < count:
            size = min(count - start, 1024)
            if size not in self._maps:
                self._maps[size] = self._function.map(size)
            buffer, evaluate = self._maps[size].buffer()
            for attach, arrays in ((buffer.set_arg, inputs), (buffer.set_res, nonzeros)):
                for i, array in enumerate(arrays):
                    if array.size:
                        attach(i, array[start : start + size].data)
            evaluate()
            start += size
        outputs = []
        for values, (shape, row, col) in zip(nonzeros, self._layout):
            outputs.append(np.zeros((count, *shape)))
            outputs[-1][:, row, col] = values
        return outputs

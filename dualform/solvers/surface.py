"""A limit state as a function of standard normals and data, with its exact derivatives.

z are the underlying normals of the variables that the limit state uses. A Surface is built once,
and serves all data that give the same formulas; `rows` supplies those data.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import casadi

from dualform.expressions.symbols import Batched, CasadiAlgebra, column, symbols
from dualform.expressions.tape import Branch, Tape
from dualform.models.limit_states.criterion import Criterion
from dualform.models.variables.space import Space
from dualform.solvers.correlation_slopes import CorrelationSlopes
from dualform.solvers.margin import Margin


class Surface:
    def __init__(self, space: Space, criterion: Criterion) -> None:
        """Of `space`, only the form counts, and never the values."""
        self.space, self.criterion, self.size = space, criterion, len(space.variables)
        self.random = [name for name, variable in space.variables.items() if variable.sd]
        self.margin = Margin(criterion.tape, criterion.states, space.variables)
        self._pieces: dict[Branch, Piece] = {}

    @classmethod
    def of(cls, space: Space, criterion: Criterion) -> "Surface":
        """The one that the criterion has already, if any. `space` is its own part of the case's."""
        key = space.outline, space.forms(space.numbers, 1).tobytes()
        if key not in criterion.built:
            criterion.built[key] = cls(space, criterion)
        return criterion.built[key]

    def piece(self, branch: Branch) -> "Piece":
        if branch not in self._pieces:
            self._pieces[branch] = Piece(self, branch)
        return self._pieces[branch]

    @cached_property
    def correlation_slopes(self) -> CorrelationSlopes:
        return CorrelationSlopes(self.space)

    @cached_property
    def symbols(self) -> "Symbols":
        return Symbols(self.space, len(self.criterion.states))

    @cached_property
    def gradient(self) -> Batched:
        """The tape's outputs and their Jacobian by z and the state. Its last input may pick each
        kink's arm, by 1 or -1."""
        forced, choices = symbols("forced", len(self.criterion.tape.kinks))
        outputs = self.symbols.replay(self.criterion.tape, choices)
        jacobian = casadi.jacobian(outputs, self.symbols.unknowns)
        return Batched([*self.symbols.inputs, forced], [outputs, jacobian])


class Symbols:
    """CasADi's symbols for z, the state, the data and the coefficients of any expansions."""

    def __init__(self, space: Space, states: int) -> None:
        z, normals = symbols("z", len(space.variables))
        s, self._state = symbols("s", states)
        theta, data = symbols("datum", len(space.data))
        algebra = CasadiAlgebra()
        self._values = space.values(normals, dict(zip(space.data, data)), algebra)
        self.inputs = [z, s, theta, column(algebra.coefficients)]
        self.unknowns = casadi.vertcat(z, s)
        self.everything = casadi.vertcat(z, s, theta)

    def replay(self, tape: Tape, forced: Sequence[Any] | None = None) -> Any:
        return column(tape.replay(self._values, self._state, CasadiAlgebra(forced)))


class Piece:
    """One smooth piece of a limit state. Its functions are g, then its edges, each >= 0 on it."""

    def __init__(self, surface: Surface, branch: Branch) -> None:
        self.surface, self.branch, criterion = surface, branch, surface.criterion
        self.tape, self.margin = criterion.tape, surface.margin
        self.edges: tuple[int, ...] = ()
        if branch:
            self.tape, self.edges = criterion.tape.on_branch(branch, surface.random)
            self.margin = Margin(self.tape, criterion.states, surface.random)
        self._outputs = surface.symbols.replay(self.tape)
        jacobian = casadi.jacobian(self._outputs, surface.symbols.everything)
        self.first_derivatives = Batched(surface.symbols.inputs, [self._outputs, jacobian])
        self._second: dict[bool, Batched] = {}
        self.models: dict[Hashable, Any] = {}
        """Its locked models, kept so that further starts and other data only solve again."""

    def second_derivatives(self, with_data: bool) -> Batched:
        """Of a weighted sum of the tape's outputs."""
        if with_data not in self._second:
            known = self.surface.symbols
            weights = casadi.SX.sym("weights", self._outputs.numel())
            gradient = casadi.gradient(casadi.dot(weights, self._outputs), known.unknowns)
            hessian = casadi.jacobian(gradient, known.everything if with_data else known.unknowns)
            self._second[with_data] = Batched([*known.inputs, weights], [hessian])
        return self._second[with_data]

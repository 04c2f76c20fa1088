"""One limit state at many rows of data. A run has one row; a sweep or a bootstrap, many.

Arrays hold a point to a row, and `at` says which row of data each point belongs to. u are the
independent normals behind z: z = root @ u. The state is solved and eliminated, so every derivative
here is a total one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dualform.expressions.algebra import NUMPY, Array, side_by_side
from dualform.expressions.expansion import Recorder
from dualform.expressions.newton import solve_each
from dualform.expressions.tape import Branch, Tape
from dualform.models.variables.correlation import Root
from dualform.solvers.margin import Usual
from dualform.solvers.surface import Piece, Surface


class Rows:
    @np.errstate(all="ignore")
    def __init__(self, surface: Surface, table: Array) -> None:
        """`table` has a column for each of the surface's data."""
        self.surface, self.table, self.count = surface, table, len(table)
        self.columns = surface.space.columns_of(table)
        self._varying = [name for name, values in self.columns.items() if np.ndim(values)]
        self.root = Root.of(surface.space.matrices(self.columns))

    def data(self, at: Array) -> dict[str, Any]:
        return self.columns | {name: self.columns[name][at] for name in self._varying}

    def times(self, matrices: Array, at: Array, vectors: Array) -> Array:
        """By one of the root's matrices, which are symmetric. A point may have several vectors."""
        if not self.surface.space.pairs or len(matrices) == 1:
            return vectors @ matrices[0] if self.surface.space.pairs else vectors
        size, product = 1 + 2_000_000 // matrices[0].size, np.empty(vectors.shape)
        for part in (slice(start, start + size) for start in range(0, len(at), size)):
            product[part] = np.einsum("k...j,kji->k...i", vectors[part], matrices[at[part]])
        return product

    def z(self, at: Array, u: Array) -> Array:
        return self.times(self.root.matrix, at, u)

    def u(self, at: Array, z: Array) -> Array:
        return self.times(self.root.inverse, at, z)

    @cached_property
    def usual(self) -> Usual:
        every, origin = np.arange(self.count), np.zeros((self.count, self.surface.size))
        medians = self.values(every, origin) if self.surface.criterion.states else {}
        return self.surface.margin.usual(medians, self.count)

    @cached_property
    def means(self) -> dict[str, Any]:
        space, data = self.surface.space, self.columns
        return data | {n: v.mean_at(space.own(n, data)) for n, v in space.variables.items()}

    @cached_property
    def g_at_means(self) -> Array:
        return self.surface.margin(self.means, self.count, self.usual)

    @cached_property
    def largest_angles(self) -> Array:
        """At the means, of those whose sine, cosine or tangent the criterion takes."""
        criterion = self.surface.criterion
        angles = self.outputs(criterion.tape.angles, self.means, np.arange(self.count))
        return np.fmax.reduce(np.abs(angles), axis=1, initial=criterion.fixed_angle)

    @cached_property
    def correlation_slopes(self) -> Array:
        return self.surface.correlation_slopes.at(self.columns, self.count)

    @np.errstate(all="ignore")
    def values(self, at: Array, z: Array, algebra: Any = NUMPY) -> dict[str, Any]:
        return self.surface.space.values(z.T, self.data(at), algebra)

    @np.errstate(all="ignore")
    def outputs(self, part: Tape, values: Mapping[str, Any], at: Array) -> Array:
        """Of a part of the criterion's tape, a column each."""
        state: Any = (
            self.surface.margin.state(values, len(at), self.usual[at]).T if part.outputs else ()
        )
        return side_by_side(part.replay(values, state), len(at))

    def g(self, at: Array, u: Array, patient: bool = False) -> Array:
        return self.surface.margin(self.values(at, self.z(at, u)), len(u), self.usual[at], patient)

    @np.errstate(all="ignore")
    def gradient(self, at: Array, u: Array, forced: Array | None = None) -> tuple[Array, Array]:
        """g and its gradient in u. `forced` may pick each kink's arm (1 or -1) at each point."""
        surface, size = self.surface, self.surface.size
        if forced is None:
            forced = np.zeros((len(u), len(surface.criterion.tape.kinks)))
        outputs, jacobian = surface.gradient(*self._arguments(at, self.z(at, u)), forced)
        gradient = jacobian[:, :1, :size]
        if surface.criterion.states:
            moves = solve_each(jacobian[:, 1:, size:], jacobian[:, 1:, :size])
            gradient = gradient - jacobian[:, :1, size:] @ moves
        return outputs[:, 0, 0], self.z(at, gradient[:, 0])

    def pieces(self, at: Array, z: Array, forced: Sequence[Branch] = ()) -> list[Piece]:
        """The smooth piece that holds at each point, but for its choices in `forced`."""
        surface, tape = self.surface, self.surface.criterion.tape
        if not tape.kinks:
            return [surface.piece(())] * len(at)
        firsts = (self.outputs(tape.switches, self.values(at, z), at) >= 0).tolist()
        keys = list(zip(map(tuple, firsts), forced or [()] * len(at)))
        found = {key: surface.piece(tape.branch(*key)) for key in set(keys)}
        return [found[key] for key in keys]

    @np.errstate(all="ignore")
    def local(self, piece: Piece, at: Array, z: Array) -> "Local":
        size, states = self.surface.size, len(self.surface.criterion.states)
        arguments = self._arguments(at, z, piece)
        outputs, jacobian = piece.first_derivatives(*arguments)
        functions = [0, *range(1 + states, outputs.shape[1])]
        by_state = jacobian[..., size : size + states]
        direct = np.delete(jacobian, np.s_[size : size + states], axis=-1) if states else jacobian
        moves = -solve_each(by_state[:, 1 : 1 + states], direct[:, 1 : 1 + states])
        total = direct[:, functions] + by_state[:, functions] @ moves
        by_z, by_data = total[..., :size], total[..., size:]
        values = outputs[:, functions, 0]
        return Local(self, piece, at, *arguments, values, by_z, by_data, moves, by_state)

    def _arguments(
        self, at: Array, z: Array, piece: Piece | None = None
    ) -> tuple[Array, Array, Array, Array]:
        """z, the state, the data, and the coefficients of the variables' expansions there."""
        values, usual = self.values(at, z, recorder := Recorder()), self.usual[at]
        state = self.surface.margin.state(values, len(z), usual, patient=piece is not None)
        if piece and piece.branch:
            state = piece.margin.state(values, len(z), usual, state)
        return z, state, self.table[at], side_by_side(recorder.coefficients, len(z))


@dataclass(frozen=True, eq=False)
class Local:
    """A piece's functions at many points, with their derivatives."""

    rows: Rows
    piece: Piece
    at: Array
    z: Array
    state: Array
    data: Array
    coefficients: Array
    values: Array
    by_z: Array
    by_data: Array
    state_moves: Array
    """The state's derivatives by z, then by the data."""
    by_state: Array
    """The partial derivatives of all the tape's outputs by the state."""

    def __getitem__(self, which: Array) -> "Local":
        arrays = (getattr(self, name) for name in list(self.__dataclass_fields__)[2:])
        return Local(self.rows, self.piece, *(array[which] for array in arrays))

    @cached_property
    def defined(self) -> Array:
        arrays = (self.values[..., None], self.by_z, self.by_state)
        return np.all([np.isfinite(array).all(axis=(1, 2)) for array in arrays], axis=0)

    @cached_property
    @np.errstate(all="ignore")
    def by_u(self) -> Array:
        return self.rows.z(self.at, self.by_z)

    @cached_property
    @np.errstate(all="ignore")
    def slopes(self) -> Array:
        """Each function's steepest slope in u: dividing by it gives a distance."""
        return np.hypot.reduce(self.by_u, axis=2, initial=0)

    @np.errstate(all="ignore")
    def hessian(self, weights: Array, with_data: bool = False) -> Array:
        """Of a weighted sum of the functions: by z, and by z (then the data, if asked for)."""
        size, states, moves = self.z.shape[1], self.state.shape[1], self.state_moves
        pull = weights[:, None] @ np.delete(self.by_state, np.s_[1 : 1 + states], axis=1)
        adjoint = -solve_each(self.by_state[:, 1 : 1 + states].mT, pull.mT)[..., 0]
        every = np.hstack([weights[:, :1], adjoint, weights[:, 1:]])
        arguments = self.z, self.state, self.data, self.coefficients, every
        (full,) = self.piece.second_derivatives(with_data)(*arguments)
        if not states:
            return full
        full = full[:, :size] + moves[..., :size].mT @ full[:, size:]
        direct = np.delete(full, np.s_[size : size + states], axis=-1)
        return direct + full[..., size : size + states] @ moves[..., : direct.shape[-1]]

"""The variables, correlations and constants of a case, and its data by name."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from dualform.errors import InputError, listed, suggestion, within
from dualform.expressions.algebra import NUMPY, Algebra, Array, side_by_side
from dualform.expressions.tape import Tape
from dualform.frozen import FrozenDict
from dualform.models.variables.correlation import SINGULAR, Pair, Root, normal_matrix
from dualform.models.variables.variable import Distribution, Mode

_RATIOS = ("cov", "shape", "skew", "log_mean", "log_sd")
SLIGHT = 1e-3
"""A cov below this needs care with log(1 + cov^2)."""


@dataclass(frozen=True, eq=False)
class Space:
    """Random variables and constants, and the way from standard normals to their values."""

    variables: Mapping[str, Distribution]
    constants: Mapping[str, float]
    pairs: tuple[Pair, ...]
    quantities: Mapping[str, Tape] = field(default_factory=FrozenDict, repr=False)
    """For numbers alone: a criterion holds their formulas itself."""

    def __contains__(self, name: object) -> bool:
        return name in self.variables or name in self.constants or name in self.quantities

    def datum(self, name: str) -> str:
        """The datum that a user means, who may write a correlation either way round."""
        if name in self.data:
            return name
        for pair in self.pairs:
            if name.replace(" ", "") in (pair.datum, f"rho({pair.second},{pair.first})"):
                return pair.datum
        variable = name if name in self.variables else name.rpartition(".")[0]
        if variable in self.variables:
            own = (f"{variable}.{key}" for key in self.variables[variable].data)
            raise InputError(f"{name!r} is no datum. {variable} is given by: {listed(own)}.")
        if name.startswith("rho("):
            raise InputError(f"{name!r} is no datum. List the pair under [correlation] first.")
        raise InputError(f"{name!r} is no datum of this case. {suggestion(name, self.data)}")

    def with_data(self, changes: Mapping[str, float]) -> "Space":
        """With those of these changes that concern it."""
        variables = dict(self.variables)
        for name, variable in variables.items():
            if own := {
                k: changes[f"{name}.{k}"] for k in variable.data if f"{name}.{k}" in changes
            }:
                with within(f"variables.{name}"):
                    variables[name] = variable.with_data(own)
        constants = {name: changes.get(name, value) for name, value in self.constants.items()}
        pairs = tuple(replace(p, value=changes.get(p.datum, p.value)) for p in self.pairs)
        return Space(variables, constants, pairs, self.quantities)

    @cached_property
    def data(self) -> dict[str, float]:
        """Every datum by its name: R.mean, rho(R,S), a constant."""
        own = {f"{n}.{k}": value for n, v in self.variables.items() for k, value in v.data.items()}
        return {**own, **{pair.datum: pair.value for pair in self.pairs}, **self.constants}

    @property
    def parts(self) -> tuple[Hashable, ...]:
        """What makes it again, as the key of a cache."""
        return FrozenDict(self.variables), FrozenDict(self.constants), self.pairs, self.quantities

    @cached_property
    def modes(self) -> dict[str, str]:
        """Each mode of a random field, with the variable that it belongs to."""
        return {name: v.field for name, v in self.variables.items() if isinstance(v, Mode)}

    @cached_property
    def magnitudes(self) -> Array:
        """A size for each datum: its own or, for one of 0, its variable's sd, or else 1."""
        spreads = {
            f"{n}.{k}": v.spread
            for n, v in self.variables.items()
            for k in v.data
            if k not in _RATIOS
        }
        return np.array([abs(value) or spreads.get(name) or 1 for name, value in self.data.items()])

    @cached_property
    def correlation(self) -> Array:
        return normal_matrix(self.variables, self.pairs)

    @cached_property
    def root(self) -> Root:
        return Root.of(self.correlation)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.variables)}

    @cached_property
    def means(self) -> dict[str, Any]:
        values = {name: v.typical for name, v in self.variables.items()} | dict(self.constants)
        values = {name: np.float64(value) for name, value in values.items()}
        return values | self.derived(values)

    @np.errstate(all="ignore")
    def derived(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The quantities, where the variables and any other data have these values."""
        known = {**self.numbers, **values} if self.quantities else {}
        return {name: tape.replay(known)[0] for name, tape in self.quantities.items()}

    def at_means_but(self, moved: Mapping[str, Any]) -> dict[str, Any]:
        """Every datum, variable and quantity, with some variables moved from their means."""
        return self.numbers | self.means | dict(moved) | self.derived(self.means | dict(moved))

    def behind(self, names: Iterable[str]) -> list[str]:
        """With each quantity replaced by what it is made of."""
        own = (self.quantities[n].inputs if n in self.quantities else (n,) for n in names)
        return list(dict.fromkeys(name for group in own for name in group))

    @cached_property
    def medians(self) -> dict[str, Any]:
        return self.values(np.zeros(len(self.variables)), self.numbers, NUMPY)

    def positions(self, names: Iterable[str]) -> Array:
        return np.array([self.index[name] for name in names], dtype=int)

    def columns(self, data: Iterable[str]) -> Array:
        return np.array([self._columns[name] for name in data], dtype=int)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.data)}

    @cached_property
    def _parts(self) -> dict[frozenset[str], "Space"]:
        return {}

    def part(self, names: Iterable[str]) -> "Space":
        """The space of these variables and constants alone."""
        names = set(names)
        names.update(self.behind(names & self.quantities.keys()))
        # A criterion may hold a datum, such as R.mean, without its variable.
        names |= {name.rpartition(".")[0] for name in names - self.means.keys()}
        names |= {
            n for pair in self.pairs if pair.datum in names for n in (pair.first, pair.second)
        }
        if (key := frozenset(names)) in self._parts:
            return self._parts[key]
        part = self._parts[key] = Space(
            {name: v for name, v in self.variables.items() if name in names},
            {name: value for name, value in self.constants.items() if name in names},
            tuple(pair for pair in self.pairs if pair.first in names and pair.second in names),
            FrozenDict({name: tape for name, tape in self.quantities.items() if name in names}),
        )
        at = self.positions(part.variables)
        part.__dict__["correlation"] = self.correlation[np.ix_(at, at)]
        return part

    def values(self, z: Any, data: Mapping[str, Any], algebra: Algebra) -> dict[str, Any]:
        """Each variable, and each datum, where the underlying normals are z[0], z[1], ..."""
        values = {
            name: algebra.keep(v.value(z[i], self.own(name, data), algebra))
            for i, (name, v) in enumerate(self.variables.items())
        }
        values = {**data, **values}
        return values | self.derived(values) if self.quantities and algebra is NUMPY else values

    def correlations(self, data: Mapping[str, Any], algebra: Algebra) -> list[Any]:
        """The correlation of the underlying normals, for each pair."""
        skewed = {n for p in self.pairs if p.kind == "pearson" for n in (p.first, p.second)}
        marginals = {
            name: (v.family, v.form(self.own(name, data), algebra)[2] if name in skewed else ())
            for name, v in self.variables.items()
        }
        return [
            algebra.keep(
                p.underlying(data[p.datum], marginals[p.first], marginals[p.second], algebra)
            )
            for p in self.pairs
        ]

    @np.errstate(all="ignore")
    def matrices(self, data: Mapping[str, Any]) -> Array:
        """The normals' correlation for each of many sets of data: one, if it is the same in all."""
        rhos = self.correlations(data, NUMPY) if self.pairs else []
        count = max((np.size(rho) for rho in rhos), default=1)
        matrices = np.tile(np.eye(len(self.variables)), (count, 1, 1))
        for pair, rho in zip(self.pairs, rhos):
            i, j = self.index[pair.first], self.index[pair.second]
            matrices[:, i, j] = matrices[:, j, i] = np.nan_to_num(rho).clip(-1, 1)
        return matrices

    @cached_property
    def outline(self) -> Hashable:
        """Equal for spaces that differ only in the values of their data."""
        variables = tuple((name, v.outline) for name, v in self.variables.items())
        return variables, tuple((p.datum, p.kind) for p in self.pairs), tuple(self.constants)

    @np.errstate(all="ignore")
    def forms(self, data: Mapping[str, Any], count: int) -> Array:
        """A row for each set of data. Sets with equal rows have the same formulas: for which
        variables are fixed or all but, the signs of their means, and the correlation's rank."""
        forms = np.zeros((count, len(self.variables) + 1), dtype=int)
        for i, (name, variable) in enumerate(self.variables.items()):
            own = self.own(name, data)
            scatter = variable.scatter(own)
            level = own.get("mean", own.get("characteristic", 0))
            forms[:, i] = 1 * (scatter > 0) + (scatter > SLIGHT) + 3 * (level < 0)
        if self.pairs:
            forms[:, -1] = np.sum(np.linalg.eigvalsh(self.matrices(data)) <= SINGULAR, axis=1)
        return forms

    def table(self, data: Mapping[str, Any], count: int) -> Array:
        """A column for each of its data, from numbers or arrays."""
        return side_by_side([data[name] for name in self.data], count)

    def columns_of(self, table: Array) -> dict[str, Any]:
        """The reverse: a number for each datum that is the same in every row."""
        same = np.all(table == table[:1], axis=0)
        return {n: column[0] if one else column for n, column, one in zip(self.data, table.T, same)}

    @cached_property
    def numbers(self) -> dict[str, Any]:
        """The data as numpy scalars, which give NaN where Python's floats raise."""
        return {name: np.float64(value) for name, value in self.data.items()}

    def own(self, name: str, data: Mapping[str, Any]) -> dict[str, Any]:
        return {key: data[f"{name}.{key}"] for key in self.variables[name].data}

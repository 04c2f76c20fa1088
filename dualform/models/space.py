"""The variables, correlations and constants of a case, and its data by name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dualform.errors import InputError, listed, suggestion, within
from dualform.models.algebra import NUMPY, Algebra, Array
from dualform.models.correlation import Pair, Root, normal_matrix
from dualform.models.variable import Distribution


@dataclass(frozen=True, eq=False)
class Space:
    """Random variables and constants, and the way from standard normals to their values."""

    variables: Mapping[str, Distribution]
    constants: Mapping[str, float]
    pairs: tuple[Pair, ...]

    def __contains__(self, name: object) -> bool:
        return name in self.variables or name in self.constants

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
        return Space(variables, constants, pairs)

    @cached_property
    def data(self) -> dict[str, float]:
        """Every datum by its name: R.mean, rho(R,S), a constant."""
        own = {f"{n}.{k}": value for n, v in self.variables.items() for k, value in v.data.items()}
        return {**own, **{pair.datum: pair.value for pair in self.pairs}, **self.constants}

    @cached_property
    def magnitudes(self) -> Array:
        """A size for each datum: its own or, for one of 0, its variable's sd, or else 1."""
        spreads = {
            f"{n}.{k}": v.sd for n, v in self.variables.items() for k in v.data if k != "cov"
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
        values = {name: v.mean for name, v in self.variables.items()} | dict(self.constants)
        return {name: np.float64(value) for name, value in values.items()}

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

    def part(self, names: Iterable[str]) -> "Space":
        """The space of these variables and constants alone."""
        names = set(names)
        # A criterion may hold a datum, such as R.mean, without its variable.
        names |= {name.rpartition(".")[0] for name in names - self.means.keys()}
        names |= {
            n for pair in self.pairs if pair.datum in names for n in (pair.first, pair.second)
        }
        part = Space(
            {name: v for name, v in self.variables.items() if name in names},
            {name: value for name, value in self.constants.items() if name in names},
            tuple(pair for pair in self.pairs if pair.first in names and pair.second in names),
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
        return {**data, **values}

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

    def roots(self, data: Mapping[str, Any], count: int) -> Array:
        """The root of the correlation matrix for each of many sets of data."""
        if not self.pairs:
            return self._matrices(data, count)
        values, vectors = np.linalg.eigh(self._matrices(data, count))
        return vectors * np.sqrt(values.clip(0))[:, None] @ vectors.transpose(0, 2, 1)

    @np.errstate(all="ignore")
    def least_eigenvalues(self, data: Mapping[str, Any], count: int) -> Array:
        moves = any(np.ndim(rho) for rho in self.correlations(data, NUMPY))
        return np.linalg.eigvalsh(self._matrices(data, count if moves else 1))[:, 0]

    @np.errstate(all="ignore")
    def _matrices(self, data: Mapping[str, Any], count: int) -> Array:
        matrices = np.tile(np.eye(len(self.variables)), (count, 1, 1))
        for pair, rho in zip(self.pairs, self.correlations(data, NUMPY) if self.pairs else ()):
            i, j = self.index[pair.first], self.index[pair.second]
            matrices[:, i, j] = matrices[:, j, i] = np.nan_to_num(rho)
        return matrices

    @cached_property
    def numbers(self) -> dict[str, Any]:
        """The data as numpy scalars, which give NaN where Python's floats raise."""
        return {name: np.float64(value) for name, value in self.data.items()}

    def own(self, name: str, data: Mapping[str, Any]) -> dict[str, Any]:
        return {key: data[f"{name}.{key}"] for key in self.variables[name].data}

"""The shapes that filter criteria take, as block rules."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pyomo.core as pyo

from dualform.errors import InputError
from dualform.structures.filters import sizes
from dualform.structures.filters.base import GROUP_EDGES


@dataclass(frozen=True)
class Limit:
    """A size, or a ratio of two, that must stay on one side of the constant `<name>.limit`:
    `Limit("retention", "D15F", "d85B", "at most", 4)`. Without a divisor, give None."""

    name: str
    size: str
    divisor: str | None
    sense: str
    value: float
    key: str = "limit"

    def __post_init__(self) -> None:
        if self.sense not in ("at most", "at least"):
            raise InputError(
                f'{self.name}: {self.sense!r} is not "at most" or "at least". Give one.'
            )
        for size in (size for size in self.sizes if not sizes.label(size)):
            raise InputError(f"{self.name}: {size!r} is no size. Name it as D15F or d85B are.")

    def __call__(self, block: Any, x: Any) -> Any:
        quantity = x[self.size] / x[self.divisor] if self.divisor else x[self.size]
        limit = x[self._limit]
        return limit - quantity if self.sense == "at most" else quantity - limit

    @property
    def sizes(self) -> tuple[str, ...]:
        return (self.size, self.divisor) if self.divisor else (self.size,)

    @property
    def constants(self) -> dict[str, float]:
        return {self._limit: self.value}

    @property
    def _limit(self) -> str:
        return f"{self.name}.{self.key}"

    def bound(self, values: Mapping[str, Any]) -> tuple[str, float, bool] | None:
        """For the chart: the size that is limited, its limit in mm, and if that is its most."""
        if not sizes.soil_of(self.size) or (self.divisor and not self.divisor.endswith("B")):
            return None
        limit = values[self._limit] * (values[self.divisor] if self.divisor else 1)
        return self.size, limit, self.sense == "at most"

    def labels(self, constants: Mapping[str, float]) -> dict[str, str]:
        quantity, unit = " / ".join(self.sizes), "" if self.divisor else sizes.unit(self.size)
        limit = constants.get(self._limit)
        bound = "a random limit" if limit is None else f"{limit:g}{unit}"
        end = "largest" if self.sense == "at most" else "least"
        return {
            self.name: f"{quantity} {self.sense} {bound}",
            self._limit: f"{end} {quantity} allowed{',' + unit if unit else ''}",
        }


@dataclass(frozen=True)
class Boundary:
    """A size that must not pass a boundary given by a formula, times `<name>.limit`, which is 1."""

    name: str
    sizes: tuple[str, ...]
    """The size that is bounded, then those that the formula uses."""
    formula: Callable[[Any], Any]
    words: str

    def __call__(self, block: Any, x: Any) -> Any:
        return x[f"{self.name}.limit"] * self.formula(x) - x[self.sizes[0]]

    @property
    def constants(self) -> dict[str, float]:
        return {f"{self.name}.limit": 1.0}

    def bound(self, values: Mapping[str, Any]) -> tuple[str, float, bool] | None:
        limit = values[f"{self.name}.limit"] * self.formula(
            {n: float(v) for n, v in values.items()}
        )
        return self.sizes[0], pyo.value(limit), True

    def labels(self, constants: Mapping[str, float]) -> dict[str, str]:
        return {
            self.name: f"{self.sizes[0]} at most {self.words}",
            f"{self.name}.limit": f"factor on the boundary of {self.name}",
        }


@dataclass(frozen=True)
class CriteriaSet:
    """`CriteriaSet(limits, systems)`, with the systems as in a case file."""

    criteria: tuple[Limit | Boundary, ...]
    systems: Mapping[str, Any]
    """The last is the one that holds all the others."""
    edges: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """The values of finesB or d95B at which other criteria would be chosen."""

    @property
    def sizes(self) -> list[str]:
        return list(dict.fromkeys(size for criterion in self.criteria for size in criterion.sizes))

    def without(self, lost: Iterable[str]) -> "CriteriaSet":
        """Less the criteria on those sizes, and any system that is left empty."""
        gone = {c.name for c in self.criteria if not set(c.sizes).isdisjoint(lost)}

        def pruned(member: Any) -> Any:
            if isinstance(member, str):
                return member if member not in gone and pruned_system(member) else None
            kept = {kind: list(filter(None, map(pruned, own))) for kind, own in member.items()}
            return kept if all(kept.values()) else None

        def pruned_system(name: str) -> Any:
            return pruned(self.systems[name]) if name in self.systems else name

        return replace(
            self,
            criteria=tuple(c for c in self.criteria if c.name not in gone),
            systems={name: kept for name in self.systems if (kept := pruned_system(name))},
        )


def with_base(
    retention: list[Limit | Boundary], kind: str, permeability: list[Limit], own: list[Any]
) -> CriteriaSet:
    """The usual systems: `retention`, the `filter` on its own, and both with permeability."""
    return CriteriaSet(
        (*retention, *permeability, *own),
        {
            "retention": {kind: [c.name for c in retention]},
            "filter": {"any": [c.name for c in own]},
            "filter_and_base": {"any": ["retention", *(c.name for c in permeability), "filter"]},
        },
        GROUP_EDGES,
    )

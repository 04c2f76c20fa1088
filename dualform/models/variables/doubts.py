"""Variables that can be analysed, but may not be what the user meant."""

from collections.abc import Iterator, Mapping

from dualform.caveats import Caveat
from dualform.errors import listed
from dualform.models.variables.variable import Distribution

PER_CENT = 5
"""A cov of this or more was probably meant as a percentage."""


def of_variables(variables: Mapping[str, Distribution]) -> Iterator[Caveat]:
    for name, variable in variables.items():
        if (cov := variable.data.get("cov", 0)) >= PER_CENT and not variable.fitted:
            yield Caveat(
                "per_cent",
                name,
                f"its cov is {cov:g}, so its sd is {cov:g} times its mean. cov is a ratio: if you "
                f"meant {cov:g} per cent, write {cov / 100:g}.",
            )
        if variable.samples and variable.sd:
            (low, high), rounding = variable.support, 1e-9 * variable.sd
            if left := [
                f"{x:g}" for x in variable.samples if not low - rounding <= x <= high + rounding
            ]:
                ends = (
                    f"starts at {low:.4g}"
                    if high > variable.mean + 20 * variable.sd
                    else f"runs from {low:.4g} to {high:.4g}"
                )
                yield Caveat(
                    "excluded",
                    name,
                    f"the fitted {variable.name} variable {ends}, which rules out its own samples "
                    f"{listed(left, 6)}. Choose another distribution, or give wider bounds.",
                )

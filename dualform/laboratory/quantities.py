"""A table's figures, whatever they measure, to percent passing."""

from collections.abc import Callable
from itertools import accumulate

from dualform.errors import InputError
from dualform.laboratory.account import Test
from dualform.laboratory.figures import Series
from dualform.laboratory.options import Options, ambiguous

_ROUNDED_UP = 100.05
_CHOICES = ("passing", "retained", "cumulative_retained")
# Where a table gives one test in several ways, the first of these that it has is read.
WORDS = {
    "passing": "percent passing",
    "fraction": "fraction passing",
    "cumulative_retained": "cumulative percent retained",
    "percent_retained": "percent retained",
    "mass_retained": "mass retained",
    "cumulative_mass": "cumulative mass retained",
}
MASSES = ("mass_retained", "cumulative_mass")


def identify(table: list[Series], heading: str | None, options: Options) -> str:
    """One of WORDS, from the option, then the headings, then the figures themselves."""
    said, table = options.values or heading, [series for series in table if any(series.values)]

    def most(test: Callable[[Series], object]) -> bool:
        return sum(bool(test(series)) for series in table) > len(table) / 2

    if said == "cumulative_retained":
        weighed = most(
            lambda s: (
                s.total
                or max(s.values) > 102
                or (s.pan and abs(s.pan - 100) > 2 and s.pan >= max(s.values))
            )
        )
        return (
            "cumulative_mass"
            if heading in MASSES or (weighed and not most(lambda s: s.in_percent))
            else said
        )
    if said in ("retained", "percent_retained", "mass_retained"):
        return _on_each_sieve(said, heading, bool(options.values), most)
    if said is None:
        hundreds, filled = most(_adds_to_100), most(lambda s: s.pan)
        rises, falls = most(lambda s: s.rises), most(lambda s: s.falls)
        if filled and hundreds and not most(lambda s: s.total):
            return "percent_retained"
        if most(lambda s: s.pan is not None) and not rises and not falls:
            return "mass_retained"
        if falls or (hundreds and not rises) or filled:
            cause = (
                "no heading says what the figures are, and they do not look like percent passing"
            )
            raise ambiguous(cause, "values", *_CHOICES)
    if said in (None, "passing") and not options.values and most(lambda s: max(s.values) <= 1.0005):
        if not any(abs(max(s.values) - 1) < 5e-4 for s in table):
            cause = "no figure reaches 1, so they could be fractions or percentages"
            raise ambiguous(cause, "values", "fraction", "passing")
        return "fraction"
    return said or "passing"


def _adds_to_100(series: Series) -> bool:
    return abs(series.sum - 100) < 2


def _on_each_sieve(
    said: str,
    heading: str | None,
    settled: bool,
    most: Callable[[Callable[[Series], object]], bool],
) -> str:
    hundreds, percent = most(_adds_to_100), heading == "percent_retained"
    if not settled and most(lambda s: s.falls) and not (hundreds and heading not in MASSES):
        if percent and most(lambda s: s.sum > 102):
            return "cumulative_retained"
        # Masses that rise to the stated total, or just short of the pan, may be cumulative.
        if (
            percent
            or most(_may_be_cumulative)
            or (said == "retained" and not most(lambda s: s.pan is not None or s.total))
        ):
            cause = "the figures retained could be on each sieve, or cumulative"
            raise ambiguous(cause, "values", *_CHOICES[1:])
    if heading in MASSES or (not percent and most(lambda s: s.total)):
        return "mass_retained"
    return "percent_retained" if hundreds or percent else "mass_retained"


def _may_be_cumulative(series: Series) -> bool:
    finest = series.values[0]
    if series.total:
        return finest <= series.total < series.sum / 1.02
    return len(series.values) > 4 and finest <= (series.pan or 0) <= 1.1 * finest


def to_passing(series: Series, quantity: str) -> tuple[Test, list[str]]:
    """Its test, and any warnings. An impossible figure stops the reading."""
    most = (
        float("inf") if quantity in MASSES else _ROUNDED_UP / (100 if quantity == "fraction" else 1)
    )
    for _, value, place in series.figures:
        if not 0 <= value <= most:
            span = "0 or more" if quantity in MASSES else f"from 0 to {most:.0f}"
            raise InputError(
                f"{place} is {value:g}, but {WORDS[quantity]} is {span}. Correct it, or say what "
                "the figures are with --values."
            )
    if not series.values:
        return Test(series.name, [], fault="it has no figures"), series.warnings
    if quantity in ("percent_retained", *MASSES):
        return _from_retained(series, quantity)
    scale, start = {"passing": (1, 0), "fraction": (100, 0)}.get(quantity, (-1, 100))
    points = [
        (size, min(100.0, max(0.0, start + scale * v))) for size, v, _ in series.figures if size
    ]
    doubt = f"{series.name}: no figure is above 1 %. Check that it is not in fractions."
    small = quantity != "fraction" and 0 < max(series.values) <= 1
    return Test(series.name, points), series.warnings + [doubt] * small


def _from_retained(series: Series, quantity: str) -> tuple[Test, list[str]]:
    downwards = sorted((figure for figure in series.figures if figure[0]), reverse=True)
    values = [value for _, value, _ in downwards]
    held = values if quantity == "cumulative_mass" else list(accumulate(values))
    on_sieves, pan = max(held), series.pan or 0
    # A cumulative pan is the total already, unless it is given on its own.
    caught = pan if quantity == "cumulative_mass" and pan >= on_sieves else on_sieves + pan
    fault, doubt = (_percent_faults if quantity == "percent_retained" else _mass_faults)(
        series, caught
    )
    total = max(caught, series.total or 0)
    if quantity == "percent_retained":
        total = caught if series.pan is not None else max(caught, 100)
    if fault or not total:
        where = f"from {series.figures[0][2]}, {fault or 'nothing is retained'}"
        return Test(series.name, [], fault=where), series.warnings
    # Of a sieve that is listed twice, the second entry holds what both retain.
    passing = {size: max(0.0, 100 * (1 - h / total)) for (size, _, _), h in zip(downwards, held)}
    warnings = series.warnings + [f"{series.name}: {doubt}"] * bool(doubt)
    return Test(series.name, list(passing.items()), weighed=series.pan is not None), warnings


def _percent_faults(series: Series, caught: float) -> tuple[str | None, str | None]:
    """What leaves it with no sizes, and what only puts them in doubt."""
    if series.pan is not None and abs(caught - 1) < 0.02:
        # Fractions, as a spreadsheet stores percentages.
        return None, None
    if caught > 102 or (series.pan is not None and caught < 98):
        return f"the percentages retained sum to {caught:.4g}, not 100", None
    if series.washed and series.pan is not None:
        return None, (
            "it was washed, but its percentages retained sum to 100. Check that the pan holds the "
            "fines that were washed out, or give the masses."
        )
    small = series.pan is None and 0 < caught <= 1.02
    return None, "under 1 % is retained. Check that it is not in fractions." if small else None


def _mass_faults(series: Series, caught: float) -> tuple[str | None, str | None]:
    total = series.total
    if total is None:
        unknown = "the masses have no pan, so their total is unknown (add a row Pan, or Total)"
        return unknown if series.pan is None and caught else None, None
    if caught > 1.02 * total:
        excess = f"the masses add up to {caught:.4g}, more than the stated {total:g}"
        return (excess, None) if series.pan is None else (None, f"{excess}, which is not used.")
    if not caught:
        return "nothing is retained", None
    if caught < total / 2 and not series.washed:
        return None, (
            f"{total - caught:.4g} of its stated mass of {total:g} is on no sieve. It is taken to "
            "have been washed through the finest."
        )
    return None, None

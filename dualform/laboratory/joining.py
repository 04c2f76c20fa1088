"""A sample's sieve and hydrometer tables as one curve."""

from dualform.laboratory import headings
from dualform.laboratory.account import Readings, Test

# A hydrometer's first readings may be this much coarser than the finest sieve.
_OVERLAP = 2.0


def join(readings: Readings, default_name: str) -> None:
    """Tests are one if their names agree, or one has none, and their sizes go on."""
    tests: list[Test] = []
    latest: dict[str, Test] = {}
    joined = False
    for test in readings.tests:
        key = headings.without_method(test.name) if test.name != default_name else ""
        earlier = latest.get(key)
        if not key and test.alone and tests and tests[-1].alone:
            earlier = tests[-1]
        if earlier is None or (finer := _finer(earlier, test)) is None:
            tests.append(test)
            latest[key] = test
        elif finer.weighed:
            tests.append(test)
            readings.warnings.append(
                f"{earlier.name}: its sieves go on in a second table with a total of its own, "
                "perhaps of a subsample, and the two are read as two samples. If they are one, "
                "give the percent passing of the whole."
            )
        else:
            earlier.points += test.points
            earlier.name = earlier.name if headings.without_method(earlier.name) else default_name
            joined = True
    readings.tests = tests
    readings.layouts += ["tables whose sizes go on from each other are one sample"] * joined


def _finer(one: Test, other: Test) -> Test | None:
    """Of two tests that go on from each other, the finer."""
    if not one.points or not other.points:
        return None
    fine, coarse = sorted((one, other), key=lambda test: min(test.points))
    reach, (start, _), (end, _) = max(fine.points)[0], min(coarse.points), max(coarse.points)
    return (
        fine if min(fine.points)[0] < start and reach <= _OVERLAP * start and reach < end else None
    )

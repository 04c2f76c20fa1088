"""A laboratory file to its samples."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from dualform.errors import InputError, listed, suggestion, within
from dualform.files import PathLike, read_bytes
from dualform.frozen import Record
from dualform.laboratory import ags, grids, joining, tables
from dualform.laboratory.account import LeftOut, Readings, Test
from dualform.laboratory.curve import Curve, from_readings
from dualform.laboratory.options import Decimal, Layout, Options, Unit, Values
from dualform.models.result import FORMAT, Reportable

PERCENTS = (5, 10, 15, 20, 30, 45, 50, 60, 65, 70, 85, 90, 100)
_MOST_TABLES = 12


@dataclass(frozen=True)
class Sample(Record):
    name: str
    sizes: Mapping[str, float | None]
    """D5 to D100, in mm; None outside the measured range."""
    fines: float | None
    """Percent passing 0.075 mm."""
    sieves: tuple[float, ...]
    passing: tuple[float, ...]


@dataclass(frozen=True, repr=False)
class Gradations(Reportable):
    format: int
    file: str
    sha256: str
    layout: str
    """Which cells were read, and as what."""
    warnings: tuple[str, ...]
    samples: tuple[Sample, ...]
    left_out: tuple[LeftOut, ...] = ()
    """Every other number of the file: `what` and `why`."""


def read_gradations(
    path: PathLike,
    *,
    samples: str | Iterable[str] = (),
    sheet: str | None = None,
    layout: Layout | None = None,
    values: Values | None = None,
    unit: Unit | None = None,
    decimal: Decimal | None = None,
) -> Gradations:
    """Read sieve results from CSV, TSV, XLSX, XLS, ODS, AGS4 or AGS3.

    `samples` selects by name, or by a pattern such as "TP*". The rest settle an ambiguous file.
    """
    options = Options(layout, values, unit, decimal, sheet)
    content = read_bytes(path, grids.FILE_BYTES)
    with within(path):
        readings = _readings(content, options, Path(path).stem)
        names = distinct([test.name[:200] for test in readings.tests])
        chosen = select(names, [samples] if isinstance(samples, str) else list(samples))
    unwanted = set(names) - chosen
    warnings = [w for w in readings.warnings if w.partition(": ")[0] not in unwanted]
    found = [_sample(n, test, warnings) for n, test in zip(names, readings.tests) if n in chosen]
    if unwanted:
        readings.left_out.append(LeftOut(listed(n for n in names if n in unwanted), "not selected"))
    return Gradations(
        FORMAT,
        Path(path).name,
        hashlib.sha256(content).hexdigest(),
        _in_brief(readings.layouts),
        tuple(warnings),
        tuple(found),
        tuple(readings.left_out),
    )


def _sample(name: str, test: Test, warnings: list[str]) -> Sample:
    measured, repeated = from_readings(name, test.points)
    curve = measured.levelled()
    if repeated:
        sizes = listed(f"{size:g}" for size in repeated)
        warnings.append(f"{name}: the readings at {sizes} mm are repeated, and averaged.")
    if fault := test.fault or curve.fault:
        warnings.append(f"{name}: {fault}, so it gives no sizes. Check the test.")
    elif curve is not measured:
        warnings.append(f"{name}: {measured.fault}. That is within a point, and is levelled.")
    found = {f"D{p}": None if fault else curve.size(p) for p in PERCENTS}
    return Sample(name, found, None if fault else curve.fines, curve.sieves, curve.passing)


def _in_brief(layouts: list[str]) -> str:
    more = len(layouts) - _MOST_TABLES
    return "; ".join(layouts[:_MOST_TABLES]) + (f"; and {more} more" if more > 0 else "")


def curve_of(sample: Sample) -> Curve:
    return Curve(sample.name, sample.sieves, sample.passing)


def _readings(content: bytes, options: Options, stem: str) -> Readings:
    whole = Readings()
    sheets = grids.sheets(content, options.sheet, whole)
    homes: dict[int, str] = {}
    in_tables = False
    for name, rows in sheets.items():
        where = f"sheet {name}: " if name else ""
        with within(f"sheet {name!r}") if name else nullcontext():
            edition = ags.version(rows)
            default = name if len(sheets) > 1 else stem
            own = (
                ags.read(rows, edition, options) if edition else tables.read(rows, options, default)
            )
        if own is None:
            whole.left_out += [LeftOut(f"sheet {name}", "no sieves")] * any(map(any, rows))
            continue
        in_tables = in_tables or not edition
        whole.tests += own.tests
        homes |= {id(test): name for test in own.tests}
        whole.layouts += [where + layout for layout in own.layouts]
        whole.left_out += [LeftOut(where + entry.what, entry.why) for entry in own.left_out]
        whole.warnings += [f"{w} (Sheet {name}.)" if len(sheets) > 1 else w for w in own.warnings]
    _check_usable(whole)
    if in_tables:
        joining.join(whole, stem)
    sheets_with = Counter(name for name, _ in {(t.name, homes[id(t)]) for t in whole.tests})
    for test in (test for test in whole.tests if sheets_with[test.name] > 1):
        test.name = f"{homes[id(test)]} {test.name}"
    return whole


def _check_usable(readings: Readings) -> None:
    if readings.layouts and not readings.tests:
        raise InputError(
            f"no column is a sample: {listed(f'{e.what} is {e.why}' for e in readings.left_out)}. "
            "Rename any that is one."
        )
    if not readings.tests:
        raise InputError(
            "no sieve results were found. Give a column headed Size (mm), with a column of percent "
            "passing for each sample beside it."
        )
    if all(test.fault for test in readings.tests):
        first, cause = readings.tests[0], "".join(f" {w}" for w in readings.warnings[:1])
        raise InputError(f"no sample can be read. {first.name}: {first.fault}. Correct it.{cause}")


def distinct(names: list[str]) -> list[str]:
    """With a number after any that is taken already."""
    counts: Counter[str] = Counter()
    taken: dict[str, None] = {}
    for name in names:
        unique = name
        while unique in taken:
            counts[name] += 1
            unique = f"{name} ({counts[name] + 1})"
        taken[unique] = None
    return list(taken)


def select(names: list[str], patterns: list[str]) -> set[str]:
    """An exact name is that sample alone; anything else is a pattern, in which case is ignored."""
    chosen = set() if patterns else set(names)
    for pattern in patterns:
        matches = (
            [pattern]
            if pattern in names
            else [n for n in names if fnmatchcase(n.casefold(), pattern.casefold())]
        )
        if not matches:
            raise InputError(
                f"no sample matches {pattern!r}. {suggestion(pattern, names)} * stands for any "
                "text."
            )
        chosen.update(matches)
    return chosen

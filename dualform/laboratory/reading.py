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
from dualform.laboratory import ags, grids, tables
from dualform.laboratory.curve import Curve, from_readings
from dualform.laboratory.options import Decimal, Layout, Options, Readings, Unit, Values
from dualform.models.result import FORMAT, Reportable

PERCENTS = (5, 10, 15, 20, 30, 45, 50, 60, 65, 70, 85, 90, 100)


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
    warnings: tuple[str, ...]
    samples: tuple[Sample, ...]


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
    """Read sieve results from CSV, TSV, XLSX, AGS4 or AGS3.

    `samples` selects by name, or by a pattern such as "TP*". The rest settle an ambiguous file.
    """
    options = Options(layout, values, unit, decimal, sheet)
    content = read_bytes(path, grids.FILE_BYTES)
    with within(path):
        readings = _readings(content, options, Path(path).stem)
        names = distinct([name[:200] for name, _ in readings.samples])
        chosen = select(names, [samples] if isinstance(samples, str) else list(samples))
    found, warnings = [], list(readings.warnings)
    for name, (_, points) in zip(names, readings.samples):
        if name in chosen:
            curve, repeated = from_readings(name, points)
            if repeated:
                warnings.append(
                    f"{name}: the readings at {listed(f'{s:g}' for s in repeated)} mm are "
                    "repeated, and averaged."
                )
            if fault := curve.fault:
                warnings.append(f"{name}: {fault}, so it gives no sizes. Check the test.")
            sizes = {f"D{p}": None if fault else curve.size(p) for p in PERCENTS}
            found.append(
                Sample(name, sizes, None if fault else curve.fines, curve.sieves, curve.passing)
            )
    digest = hashlib.sha256(content).hexdigest()
    return Gradations(
        FORMAT, Path(path).name, digest, readings.layout, tuple(warnings), tuple(found)
    )


def curve_of(sample: Sample) -> Curve:
    return Curve(sample.name, sample.sieves, sample.passing)


def _readings(content: bytes, options: Options, stem: str) -> Readings:
    sheets = grids.sheets(content, options.sheet)
    found: dict[str, Readings] = {}
    for name, rows in sheets.items():
        with within(f"sheet {name!r}") if name else nullcontext():
            if edition := ags.version(rows):
                found[name] = ags.read(rows, edition, options)
            elif readings := tables.read(rows, options, name if len(sheets) > 1 else stem):
                found[name] = readings
    if not found:
        raise InputError(
            "no sieve results were found. Give a column headed Size (mm), with a column of percent "
            "passing for each sample beside it."
        )
    counts = Counter(name for readings in found.values() for name in dict(readings.samples))
    idle = [name for name, rows in sheets.items() if name not in found and any(map(any, rows))]
    return Readings(
        [
            (f"{sheet} {n}" if counts[n] > 1 else n, points)
            for sheet, r in found.items()
            for n, points in r.samples
        ],
        "; ".join(f"sheet {name}: {r.layout}" if name else r.layout for name, r in found.items())
        + (f"; no sieves on: {listed(idle)}" if idle else ""),
        [warning for readings in found.values() for warning in readings.warnings],
    )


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

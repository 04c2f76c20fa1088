"""Regions as marks of a picture."""

from collections.abc import Iterable, Iterator

from dualform.models.exhibits import Mark, Shape, mark
from dualform.structures.section import polygons

_STYLES = (5, 7, 3, 4, 1, 2)


def area(region: polygons.Region, label: str, style: int, shape: Shape = "area") -> Mark:
    x, y = polygons.rings(polygons.areas(region))
    return mark(shape, x, y, label, style)


def zones(named: Iterable[tuple[str, polygons.Region]]) -> Iterator[Mark]:
    """Past the last colour, they come again with a hatch."""
    for i, (name, region) in enumerate(named):
        hatched, style = i // len(_STYLES) % 2, _STYLES[i % len(_STYLES)]
        yield area(region, "" if hatched else name, style)
        yield from [area(region, name, style, "hatch")] * hatched

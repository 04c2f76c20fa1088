"""What a gravity dam adds to its result: its factors of safety, its section, its strengths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from dualform.expressions.algebra import NUMPY, Array
from dualform.frozen import number
from dualform.models.exhibits import Axis, Mark, Picture, exhibit, mark
from dualform.models.structure import Description, Findings
from dualform.models.variables.space import Space
from dualform.structures.gravity_dam.sliding import Sliding

Figures = Mapping[str, Any]


@np.errstate(all="ignore")
def factor_of_safety(found: Figures) -> Array:
    """0 without equilibrium; infinite where nothing pushes the dam downstream."""
    factor = np.where(found["shear"] > 0, found["resistance"] / found["shear"], np.inf)
    return np.where(found["stands"] > 0, factor, 0.0)


@dataclass(frozen=True, eq=False)
class DamDescription:
    sliding: Sliding
    used: tuple[str, ...]

    def __call__(self, findings: Findings) -> Description:
        space, length = findings.space.part(self.used), self.sliding.dam.polygon.base
        means = space.numbers | space.means
        found = self.sliding.evaluate(means)
        stands = bool(found["stands"] > 0)
        details = {
            "factor_of_safety": number(float(factor_of_safety(found))),
            "crack_length": float(found["crack"]) + 0.0 if stands else length,
            "factor_of_safety_sd": self._scatter(space),
            "factor_of_safety_characteristic": self._characteristic(space),
            "normal_force": float(found["normal"]) if stands else None,
            "horizontal_force": float(found["shear"]),
        }
        labels = (
            "F at the means",
            "Length of the crack",
            "Standard deviation of F",
            "F at the 5 % strengths",
            "Effective normal force",
            "Horizontal force",
        )
        factor = details["factor_of_safety"]
        headline = (
            f"The factor of safety against sliding is {factor:.3f} at the means, with a crack of "
            f"{details['crack_length']:.3g} in a base of {length:g}."
            if factor
            else ""
        )
        table = exhibit(
            "Sliding",
            {"Quantity": "text", "Value": "figure"},
            zip(labels, details.values()),
            "Forces are per unit of width.",
            headline=filter(None, [headline]),
        )
        point = {
            n: v for n, v in findings.limit_states["sliding"].design_point.items() if v is not None
        }
        pictures = [
            self._section(found, details["crack_length"] or 0),
            *self._strength_plane(space, found, point),
        ]
        return Description({"gravity_dam": details}, (table,), tuple(pictures))

    def _scatter(self, space: Space) -> float | None:
        """From samples with exactly the right covariance, so that it is exact where F is linear."""
        u: Array = np.random.default_rng(0).standard_normal((len(space.variables), 10_000))
        u = np.hstack([u, -u])
        u = np.linalg.solve(np.linalg.cholesky(u @ u.T / u.shape[1]), u)
        factors = factor_of_safety(
            self.sliding.evaluate(space.values(space.root.matrix @ u, space.numbers, NUMPY))
        )
        return float(factors.std()) if np.isfinite(factors).all() else None

    def _with_strengths(self, space: Space, z: Any) -> Figures:
        """With everything else at its mean."""
        names = (self.sliding.strengths.friction, self.sliding.strengths.cohesion)
        moved = {
            n: space.variables[n].value(own)
            for n, own in zip(names, z)
            if isinstance(n, str) and n in space.variables
        }
        return self.sliding.evaluate(
            space.numbers | space.means | moved | space.derived(space.means | moved)
        )

    def _characteristic(self, space: Space) -> float | None:
        low = dict(self._with_strengths(space, [ndtri(0.05)] * 2))
        low["resistance"] = low["normal"] * low["friction"] + low["contact"] * max(
            0, low["cohesion"]
        )
        return number(float(factor_of_safety(low)))

    def _section(self, found: Figures, crack: float) -> Picture:
        dam, polygon = self.sliding.dam, self.sliding.dam.polygon
        length, height, (xc, yc) = polygon.base, polygon.height, polygon.centroid
        upper, lower, drains = (
            max(0, found["reservoir"]),
            max(0, found["tailwater"]),
            found["drains"],
        )
        tip = crack if dam.propagates else 0
        heads = [
            (0, upper),
            (tip, upper),
            *[(drains, found["drain_head"])] * bool(dam.drains and drains >= tip),
            (length, lower),
        ]
        (x, head), outline = np.transpose(heads), np.transpose([*polygon.outline, (0, 0)])
        marks = [
            *self._water(polygon.faces[0], upper, -0.45 * height, "water"),
            *self._water(polygon.faces[2][::-1], lower, length + 0.3 * height, ""),
            mark("area", outline[0], outline[1], style=7),
            mark("line", outline[0], outline[1]),
            mark(
                "hatch",
                [0, *x, length],
                [0, *(-head / 4), 0],
                "uplift head, at a quarter of the scale",
                1,
            ),
            mark("thin", [0, *x, length], [0, *(-head / 4), 0], style=1),
            mark(
                "arrow",
                [xc, xc],
                [yc + 0.1 * height, yc - 0.1 * height],
                f"weight {found['weight']:,.0f}",
            ),
            mark(
                "arrow",
                [-0.3 * height, -0.03 * height],
                [upper / 3] * 2,
                f"thrust {found['shear']:,.0f}",
            ),
        ]
        if dam.drains:
            marks.append(mark("points", [drains], [0], "drains", 3))
        if crack > 0:
            marks.append(mark("line", [0, crack], [0.01 * height] * 2, f"crack, {crack:.3g}", 2))
        caption = "The section with its loads, at the means. Forces are per unit of width."
        return Picture(
            "section",
            "The dam",
            caption,
            Axis("x from the heel, m"),
            Axis("y above the base, m"),
            tuple(marks),
            True,
        )

    def _water(self, face: Any, level: float, far: float, label: str) -> Iterator[Mark]:
        if level > 0:
            x, y = np.transpose(face)
            wet = y < level
            shore = np.interp(level, np.maximum.accumulate(y), x)
            yield mark("area", [far, *x[wet], shore, far], [0, *y[wet], level, level], label, 6)

    def _strength_plane(
        self, space: Space, found: Figures, point: Mapping[str, float]
    ) -> Iterator[Picture]:
        there = self.sliding.evaluate(
            space.numbers | space.means | dict(point) | space.derived(space.means | dict(point))
        )
        if not point or not there["stands"] > 0 or not there["normal"] > 0:
            return
        names = [self.sliding.strengths.friction, self.sliding.strengths.cohesion]
        rho = (
            space.correlation[tuple(space.positions(map(str, names)))]
            if set(names) <= space.variables.keys()
            else 0
        )
        angle, marks = np.linspace(0, 2 * np.pi, 73), []
        for radius in (1, 2, 3):
            ring = self._with_strengths(
                space, radius * np.array([np.cos(angle), np.cos(angle - np.arccos(rho))])
            )
            friction, cohesion = ring["friction"] + 0 * angle, ring["cohesion"] + 0 * angle
            marks.append(
                mark("thin", friction, cohesion, "1, 2 and 3 standard deviations" * (radius == 1))
            )
        x, y = (
            _span([*ring, there[key]])
            for ring, key in ((friction, "friction"), (cohesion, "cohesion"))
        )
        limit = (there["shear"] - there["contact"] * np.array(y)) / there["normal"]
        marks += [
            mark("hatch", [*limit, *[min(x[0], *limit)] * 2], [*y, *y[::-1]], style=2),
            mark("line", limit, y, "F = 1", 2),
            mark("points", [found["friction"]], [found["cohesion"]], "means", 1),
            mark("points", [there["friction"]], [there["cohesion"]], "design point", 2),
        ]
        caption = (
            "The strengths as averaged over the base. With the design point's loads, the dam "
            "slides on the hatched side."
        )
        axes = Axis("Friction, tan(phi)", limits=x), Axis("Cohesion, kPa", limits=y)
        yield Picture("strengths", "Friction and cohesion", caption, *axes, tuple(marks))


def _span(points: list[float]) -> tuple[float, float]:
    margin = 0.1 * (np.ptp(points) or abs(points[0]) or 1)
    return float(min(points) - margin), float(max(points) + margin)

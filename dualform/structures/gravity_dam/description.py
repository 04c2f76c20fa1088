"""What a gravity dam adds to its result: its factors of safety, its section, its strengths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from dualform.expressions.algebra import NUMPY, Array
from dualform.frozen import number
from dualform.models.exhibits import Axis, Exhibit, Picture, exhibit, mark
from dualform.models.structure import Description, Findings
from dualform.models.variables.space import Space
from dualform.structures.gravity_dam import free_body
from dualform.structures.gravity_dam.modes import Figures, Mode, Overturning, Plane, Sliding

_LABELS = {
    "factor_of_safety": "F against sliding",
    "crack_length": "Length of the crack",
    "factor_of_safety_sd": "Standard deviation of that F",
    "factor_of_safety_characteristic": "That F at the 5 % strengths",
    "normal_force": "Effective normal force",
    "horizontal_force": "Horizontal force",
    "uplift": "Uplift",
    "resultant_from_toe": "Resultant from the toe",
    "max_stress": "Greatest stress",
    "overturning_factor": "F against overturning",
}


@dataclass(frozen=True, eq=False)
class DamDescription:
    modes: Mapping[str, Mode]
    used: tuple[str, ...]

    @property
    def _base(self) -> Plane:
        return self.modes["sliding"].plane

    def __call__(self, findings: Findings) -> Description:
        space, base = findings.space.part(self.used), self._base
        means = space.numbers | space.means
        found = base.evaluate(means)
        stands = bool(found["stands"] > 0)
        details = _sliding(base, found) | {
            "factor_of_safety_sd": self._scatter(space),
            "factor_of_safety_characteristic": self._characteristic(space),
            "uplift": 0 - base.forces(found)[-1].size,
            "resultant_from_toe": float(found["moment"] / found["vertical"]) if stands else None,
            "max_stress": float(1 / found["compliance"]) if stands else None,
            "overturning_factor": number(float(Overturning(base).factor(found))),
        }
        planes = {name: mode.plane for name, mode in self.modes.items() if mode.plane != base}
        joints = {name: _sliding(plane, plane.evaluate(means)) for name, plane in planes.items()}
        exhibits = [
            *self._summary(details, joints),
            free_body.table(base, found, "Forces at the means"),
        ]
        cuts = [plane.dam.polygon for plane in planes.values()]
        pictures = [free_body.picture(base, found, "section", "The dam at the means", cuts)]

        points = {
            name: {n: v for n, v in part.design_point.items() if v is not None and n in space.means}
            for name in self.modes
            if (part := findings.limit_states[name]).beta is not None
        }
        if points:
            name = min(points, key=lambda name: findings.limit_states[name].beta or 0)
            plane, where = self.modes[name].plane, f"at the design point of {name}"
            # A hair on the safe side, since equilibrium may be lost just there.
            point = {n: v + 1e-7 * (space.medians[n] - v) for n, v in points[name].items()}
            there = plane.evaluate(space.at_means_but(point))
            exhibits.append(free_body.table(plane, there, f"Forces {where}"))
            pictures.append(free_body.picture(plane, there, "design_point", f"The dam {where}", []))
        pictures += self._strength_plane(space, found, points.get("sliding", {}))
        details |= {"joints": joints} if joints else {}
        return Description({"gravity_dam": details}, tuple(exhibits), tuple(pictures))

    def _summary(self, details: Mapping[str, Any], joints: Mapping[str, Any]) -> Iterator[Exhibit]:
        factor, length = details["factor_of_safety"], self._base.dam.polygon.base
        headline = (
            f"The factor of safety against sliding is {factor or 0:.3f} at the means, with a crack "
            f"of {details['crack_length']:.3g} in a base of {length:g}."
        )
        yield exhibit(
            "The base at the means",
            {"Quantity": "text", "Value": "figure"},
            ((label, details[key]) for key, label in _LABELS.items()),
            "Forces are per unit of width.",
            headline=[headline] * bool(factor),
        )
        if joints:
            headings = ("Height", "F", "Crack", "Normal force", "Horizontal force")
            yield exhibit(
                "Lift joints at the means",
                {"Joint": "text"} | dict.fromkeys(headings, "figure"),
                (
                    (n, self.modes[n].plane.dam.polygon.heel[1], *own.values())
                    for n, own in joints.items()
                ),
            )

    def _scatter(self, space: Space) -> float | None:
        """From samples with exactly the right covariance, so that it is exact where F is linear."""
        u: Array = np.random.default_rng(0).standard_normal((len(space.variables), 10_000))
        u = np.hstack([u, -u])
        u = np.linalg.solve(np.linalg.cholesky(u @ u.T / u.shape[1]), u)
        factors = Sliding(self._base).factor(
            self._base.evaluate(space.values(space.root.matrix @ u, space.numbers, NUMPY))
        )
        return float(factors.std()) if np.isfinite(factors).all() else None

    def _with_strengths(self, space: Space, z: Any) -> Figures:
        """With everything else at its mean."""
        names = (self._base.strengths.friction, self._base.strengths.cohesion)
        moved = {
            n: space.variables[n].value(own)
            for n, own in zip(names, z)
            if isinstance(n, str) and n in space.variables
        }
        return self._base.evaluate(space.at_means_but(moved))

    def _characteristic(self, space: Space) -> float | None:
        low = dict(self._with_strengths(space, [ndtri(0.05)] * 2))
        low["resistance"] = low["pressing"] * low["friction"] + low["area"] * max(
            0, low["cohesion"]
        )
        return number(float(Sliding(self._base).factor(low)))

    def _strength_plane(
        self, space: Space, found: Figures, point: Mapping[str, float]
    ) -> Iterator[Picture]:
        there = self._base.evaluate(space.at_means_but(point))
        if not point or not there["stands"] > 0 or not there["pressing"] > 0:
            return
        names = [self._base.strengths.friction, self._base.strengths.cohesion]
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
        limit = (there["driving"] - there["area"] * np.array(y)) / there["pressing"]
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


def _sliding(plane: Plane, found: Figures) -> dict[str, Any]:
    stands = bool(found["stands"] > 0)
    return {
        "factor_of_safety": number(float(Sliding(plane).factor(found))),
        "crack_length": float(found["crack"]) + 0.0 if stands else plane.dam.polygon.base,
        "normal_force": float(found["normal"]) if stands else None,
        "horizontal_force": float(found["shear"]),
    }


def _span(points: list[float]) -> tuple[float, float]:
    margin = 0.1 * (np.ptp(points) or abs(points[0]) or 1)
    return float(min(points) - margin), float(max(points) + margin)

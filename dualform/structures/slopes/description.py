"""What a slope adds to its result: its critical surfaces, their table, and the section."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dualform.errors import listed
from dualform.models.exhibits import Exhibit, exhibit
from dualform.models.structure import Description, Findings
from dualform.structures.slopes import drawing
from dualform.structures.slopes.choice import Chosen
from dualform.structures.slopes.equilibrium import TITLES
from dualform.structures.slopes.pool import MECHANISMS, Pool
from dualform.structures.slopes.search import Found


def label(pool: Pool, i: int) -> str:
    if circle := pool.circle(i):
        return "{}, ({:.4g}, {:.4g}), r {:.4g}".format(MECHANISMS[pool.mechanism[i]], *circle)
    return "{}, x = {:.4g} to {:.4g}".format(
        MECHANISMS[pool.mechanism[i]], *pool.points(i)[[0, -1], 0]
    )


@dataclass(frozen=True, eq=False)
class SlopeDescription:
    chosen: Chosen
    names: list[str]
    found: Found | None
    min_depth: float
    """As the user gave it."""

    def __call__(self, findings: Findings) -> Description:
        surfaces, method = self.chosen.surfaces, self.chosen.assessor.method
        betas = [findings.limit_states[name].beta for name in self.names]
        weakest = int(np.argmin(surfaces.factor))
        solved = [i for i, beta in enumerate(betas) if beta is not None]
        likeliest = min(solved, key=lambda i: betas[i] or 0, default=None)
        details: dict[str, Any] = {
            "method": method,
            "min_factor_of_safety": float(surfaces.factor[weakest]),
            "min_factor_of_safety_circle": surfaces.circle(weakest),
            "min_beta": None if likeliest is None else betas[likeliest],
            "min_beta_circle": None if likeliest is None else surfaces.circle(likeliest),
            "surfaces": {
                name: {
                    "circle": surfaces.circle(i),
                    "ends": surfaces.points(i)[[0, -1], 0].tolist(),
                    "points": surfaces.points(i).tolist(),
                    "face": "right" if surfaces.side[i] > 0 else "left",
                    "mechanism": MECHANISMS[surfaces.mechanism[i]],
                    "method": "bishop" if surfaces.unsolved[i] and surfaces.round[i] else method,
                    "factor_of_safety": float(surfaces.factor[i]),
                    "beta": betas[i],
                }
                for i, name in enumerate(self.names)
            },
        }
        if self.found:
            details |= {
                "circles_tried": self.found.tried,
                "circles_left_out": self.found.steep,
            }
        critical = {"least F": weakest} | ({} if likeliest is None else {"least beta": likeliest})
        return Description(
            {"slope": details},
            (self._table(details, critical), *self._corners(details)),
            (drawing.picture(self.chosen, betas, critical),),
        )

    def _table(self, details: dict[str, Any], critical: dict[str, int]) -> Exhibit:
        factor, beta = details["min_factor_of_safety"], details["min_beta"]
        least = f"The least factor of safety is {factor:.3f}, on {self.names[critical['least F']]}"
        if beta is not None:
            least += f"; the least beta is {beta:.3f}, on {self.names[critical['least beta']]}"
        title = TITLES[details["method"]]
        text = [
            f"By {title}'s method, with {self.chosen.assessor.count} slices. F is at the means."
        ]
        if others := [
            n for n, s in details["surfaces"].items() if s["method"] != details["method"]
        ]:
            text.append(
                f"{title}'s equations have no solution on {listed(others)}, at the means or at "
                "failure, so Bishop's stand in."
            )
        if self.found:
            text.append(
                f"The search tried {self.found.tried:,} surfaces. It left out {self.found.steep:,} "
                "circles that leave the ground too steeply for the method."
            )
        if fields := self.chosen.assessor.fields:
            text.append(
                f"Random fields: {listed(fields.names)}. A surface's beta is over the whole field, "
                "so its design point has no one value of these."
            )
        return exhibit(
            "Slip surfaces",
            dict.fromkeys(("Surface", "Face", "Mechanism"), "text")
            | dict.fromkeys(("xc", "yc", "Radius"), "figure")
            | {"F": "index", "beta": "index"},
            (
                (
                    n,
                    s["face"],
                    s["mechanism"],
                    *(s["circle"] or [None] * 3),
                    s["factor_of_safety"],
                    s["beta"],
                )
                for n, s in details["surfaces"].items()
            ),
            *text,
            headline=[least + ".", *self._shallow(critical)],
        )

    def _shallow(self, critical: dict[str, int]) -> Iterator[str]:
        if self.found and any(
            self.chosen.pool.depth[i] < 1.02 * self.min_depth for i in critical.values()
        ):
            yield f"Slides under min_depth ({self.min_depth:g}) are less safe, but left out."

    def _corners(self, details: dict[str, Any]) -> Iterator[Exhibit]:
        polylines = ((n, s["points"]) for n, s in details["surfaces"].items() if not s["circle"])
        if rows := [
            (name, ", ".join(f"({x:z.5g}, {y:z.5g})" for x, y in points))
            for name, points in polylines
        ]:
            yield exhibit("Corners of the surfaces", {"Surface": "text", "Points": "text"}, rows)

"""What a slope adds to its result: its critical circles, their table, and the section."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dualform.errors import listed
from dualform.models.exhibits import Axis, Exhibit, Mark, Picture, exhibit, mark
from dualform.models.structure import Description, Findings
from dualform.structures.slopes.circles import Arcs
from dualform.structures.slopes.pool import MECHANISMS, Assessor, Pool
from dualform.structures.slopes.search import Found
from dualform.structures.values import value_of


@dataclass(frozen=True, eq=False)
class SlopeDescription:
    assessor: Assessor
    names: list[str]
    surfaces: Pool
    found: Found | None
    min_depth: float
    """As the user gave it."""

    def __call__(self, findings: Findings) -> Description:
        surfaces = self.surfaces
        betas = [findings.limit_states[name].beta for name in self.names]
        weakest = int(np.argmin(surfaces.factor))
        solved = [i for i, beta in enumerate(betas) if beta is not None]
        likeliest = min(solved, key=lambda i: betas[i] or 0, default=None)
        details: dict[str, Any] = {
            "method": self.assessor.method,
            "min_factor_of_safety": float(surfaces.factor[weakest]),
            "min_factor_of_safety_circle": surfaces.circle(weakest),
            "min_beta": None if likeliest is None else betas[likeliest],
            "min_beta_circle": None if likeliest is None else surfaces.circle(likeliest),
            "surfaces": {
                name: {
                    "circle": surfaces.circle(i),
                    "ends": sorted((surfaces.side[i] * surfaces.arc[i, 3:]).tolist()),
                    "face": "right" if surfaces.side[i] > 0 else "left",
                    "mechanism": MECHANISMS[surfaces.mechanism[i]],
                    "method": "bishop" if surfaces.unsolved[i] else self.assessor.method,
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
            (self._table(details, critical),),
            (self._picture(details, critical),),
        )

    def _table(self, details: dict[str, Any], critical: dict[str, int]) -> Exhibit:
        factor, beta = details["min_factor_of_safety"], details["min_beta"]
        least = f"The least factor of safety is {factor:.3f}, on {self.names[critical['least F']]}"
        if beta is not None:
            least += f"; the least beta is {beta:.3f}, on {self.names[critical['least beta']]}"
        text = [
            f"By {self.assessor.method.capitalize()}'s method, with "
            f"{self.surfaces.slices.width.shape[1]} slices. "
            "F is at the means."
        ]
        if others := [
            n for n, s in details["surfaces"].items() if s["method"] != details["method"]
        ]:
            text.append(
                f"Spencer's equations have no solution on {listed(others)}, at the means or at "
                "failure, so Bishop's stand in."
            )
        if self.found:
            text.append(
                f"The search tried {self.found.tried:,} circles. It left out {self.found.steep:,} "
                "that leave the ground too steeply for the method."
            )
        return exhibit(
            "Slip surfaces",
            dict.fromkeys(("Surface", "Face", "Mechanism"), "text")
            | dict.fromkeys(("xc", "yc", "Radius"), "figure")
            | {"F": "index", "beta": "index"},
            (
                (n, s["face"], s["mechanism"], *s["circle"], s["factor_of_safety"], s["beta"])
                for n, s in details["surfaces"].items()
            ),
            *text,
            headline=[least + ".", *self._shallow(critical)],
        )

    def _shallow(self, critical: dict[str, int]) -> Iterator[str]:
        if self.found and any(
            self.surfaces.depth[i] < 1.02 * self.min_depth for i in critical.values()
        ):
            yield f"Slides under min_depth ({self.min_depth:g}) are less safe, but left out."

    def _picture(self, details: dict[str, Any], critical: dict[str, int]) -> Picture:
        x, y = Arcs(*self.surfaces.arc.T).points(40)
        x = x * self.surfaces.side[:, None]
        marks = list(self._section(y.min()))
        # The surfaces may be small beside the section, so the view keeps to them and their face.
        ground, margin = (
            self.assessor.section.ground,
            max(0.6 * np.ptp(x), 2.5 * self.assessor.section.height),
        )
        view = float(max(x.min() - margin, ground.x[0])), float(min(x.max() + margin, ground.x[-1]))
        for i, surface in enumerate(details["surfaces"].values()):
            if surface["beta"] is not None:
                marks.append(mark("line", x[i], y[i], value=surface["beta"]))
        figures = {"least F": details["min_factor_of_safety"], "least beta": details["min_beta"]}
        for style, (what, i) in zip((2, 4), critical.items()):
            marks.append(mark("line", x[i], y[i], f"{what}, {figures[what]:.3f}", style))
        caption = "The two critical circles, the other surfaces by beta, and the water at its mean."
        return Picture(
            "section",
            "The slope",
            caption,
            Axis("x", limits=view),
            Axis("y"),
            tuple(marks),
            True,
            "beta",
        )

    def _section(self, deepest: float) -> Iterator[Mark]:
        section = self.assessor.section
        x = section.ground.sides(*section.tops, *section.water.values())
        lowest = min(deepest, section.ground.y.min(), *(top.y.min() for top in section.tops))
        floor = section.bottom if np.isfinite(section.bottom) else lowest - 0.2 * section.height
        tops = [line.at(x).clip(floor) for line in (section.ground, *section.tops)]
        for i, (soil, upper, lower) in enumerate(
            zip(section.soils, tops, [*tops[1:], x * 0 + floor])
        ):
            yield mark(
                "area", np.r_[x, x[::-1]], np.r_[upper, lower[::-1]], soil.name, (5, 7, 3, 4)[i % 4]
            )
        yield mark("line", section.ground.x, section.ground.y)
        if section.water:
            means = self.assessor.space.means
            level = np.sum(
                [line.at(x) * value_of(key, means) for key, line in section.water.items()], axis=0
            )
            yield mark(
                "area", np.r_[x, x[::-1]], np.r_[np.maximum(level, tops[0]), tops[0][::-1]], style=6
            )
            yield mark("line", x, level, "piezometric line", 6)

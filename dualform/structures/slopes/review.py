"""What to say of a slope's critical surfaces: where the method or the search is at its edge."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dualform.caveats import Caveat
from dualform.errors import listed
from dualform.models.result import LimitStateResult
from dualform.models.variables.space import Space
from dualform.structures import values
from dualform.structures.slopes import safety
from dualform.structures.slopes.choice import Chosen
from dualform.structures.slopes.equilibrium import LEAST_M_ALPHA, TITLES
from dualform.structures.slopes.loading import forces
from dualform.structures.slopes.search import Found

# Tension under a sliver at the crest is in every analysis; more than this share is worth a word.
_NOTABLE_TENSION = 0.02


@dataclass(frozen=True, eq=False)
class SlopeReview:
    chosen: Chosen
    names: list[str]
    found: Found | None
    thinnest: float
    """The least depth that the search allowed, or 0 if the user chose that."""

    def __call__(self, space: Space, parts: Mapping[str, LimitStateResult]) -> Iterator[Caveat]:
        critical = {"least F": int(np.argmin(self.chosen.surfaces.factor))}
        if solved := {name: part.beta for name, part in parts.items() if part.beta is not None}:
            critical["least beta"] = self.names.index(min(solved, key=solved.__getitem__))
        chosen = critical.values() if self.found else map(self.names.index, parts)
        yield from self._unreliable(parts, list(dict.fromkeys(chosen)))
        yield from self._edges(critical)
        section = self.chosen.assessor.section
        keys = ("cohesion", "friction_angle", "unit_weight", "saturated_unit_weight", "gradient")
        given = {f"the {key} of {s.name}": getattr(s, key) for s in section.soils for key in keys}
        given |= {f"the load at x = {load.start:g}": load.value for load in section.loads}
        yield from values.never_negative(given, space, parts, farthest=8)

    @np.errstate(all="ignore")
    def _unreliable(
        self, parts: Mapping[str, LimitStateResult], chosen: list[int]
    ) -> Iterator[Caveat]:
        """At the means, and at each design point, where F is 1."""
        assessor, tension, wedged = self.chosen.assessor, [], []
        means, method, pool = assessor.means, assessor.method, self.chosen.pool
        explicit = "fellenius" if method == "fellenius" else "bishop"
        for i in chosen:
            name, states = self.names[i], [(means, pool.factor[i])]
            if name in parts and not assessor.fields and (point := parts[name].design_point):
                there = {**point, **parts[name].quantities}
                states.append((means | {n: v for n, v in there.items() if v is not None}, 1.0))
            for x, factor in states:
                loads = forces(assessor.section, self.chosen.slices[[i]], x)
                normal = loads.effective_normal(explicit, factor) * loads.friction
                if -normal.clip(max=0).sum() > _NOTABLE_TENSION * abs(factor * loads.driving[0]):
                    tension.append(name)
                if pool.round[i]:
                    wedged += [name] * bool(method != "fellenius" and loads.wedged(factor)[0])
                elif not self.found and safety.balanced(loads, method).m_alpha[0] < LEAST_M_ALPHA:
                    wedged.append(name)
        if tension:
            remedy = (
                'Use method = "bishop".'
                if method == "fellenius"
                else "Check the pore pressures, and think of a tension crack."
            )
            yield Caveat(
                "tension",
                "slope",
                f"on {listed(dict.fromkeys(tension))}, the effective normal force is negative on "
                f"some slices, so {TITLES[method]}'s method is unreliable there. {remedy}",
            )
        if wedged:
            yield Caveat(
                "wedged",
                "slope",
                f"on {listed(dict.fromkeys(wedged))}, m-alpha is below {LEAST_M_ALPHA} where the "
                "surface leaves the ground steeply, so its factor of safety is unreliable. Compare "
                "it with a flatter one.",
            )

    def _edges(self, critical: dict[str, int]) -> Iterator[Caveat]:
        if not self.found:
            return
        found, pool, title = self.found, self.chosen.pool, TITLES[self.chosen.assessor.method]
        shape, depth = pool.shape, pool.depth
        ends = [w for w, i in critical.items() if shape[i, 0] < 1e-3 or shape[i, 1] > 1 - 1e-3]
        if ends:
            yield Caveat(
                "edge",
                "slope",
                f"the surface with the {' and the '.join(ends)} reaches an end of the ground line, "
                "which is the edge of the search. Extend the line.",
            )
        if thin := [what for what, i in critical.items() if depth[i] < 1.02 * self.thinnest]:
            yield Caveat(
                "shallow",
                "slope",
                f"the surface with the {' and the '.join(thin)} is as shallow as the search allows"
                f" ({self.thinnest:.3g}). Shallower ones are less safe: set min_depth to the least "
                "that matters.",
            )
        if not found.settled:
            text = "the search for slip surfaces had not settled. Check the critical ones."
            yield Caveat("unsettled", "slope", text)
        unsolved = {what: pool.round[i] for what, i in critical.items() if pool.unsolved[i]}
        if circles := [what for what, round_ in unsolved.items() if round_]:
            yield Caveat(
                "unsolved",
                "slope",
                f"{title}'s equations have no solution on the circle with the "
                f"{' and the '.join(circles)}, so Bishop's stand in. On a circle the two seldom "
                "differ by over 1 %.",
            )
        if unsolved.get("least beta") is np.False_:
            yield Caveat(
                "unsolved",
                "slope",
                f"at failure, {title}'s equations have no solution on the surface with the least "
                "beta, so the forces between its slices keep their slope at the means. A tension "
                "crack often cures that.",
            )

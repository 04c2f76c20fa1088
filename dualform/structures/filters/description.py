"""What a filter adds to its result: details, tables, the chart and warnings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dualform.errors import listed
from dualform.frozen import number
from dualform.models.exhibits import Exhibit, exhibit
from dualform.models.result import Reliability, best_pf
from dualform.models.structure import Description, Findings
from dualform.structures.filters import sampling, stability
from dualform.structures.filters.chart import grading_chart
from dualform.structures.filters.criteria import CriteriaSet
from dualform.structures.filters.fit import Fit
from dualform.structures.filters.rules import foster_fell, kenney_lau
from dualform.structures.filters.sizes import BASE, FILTER
from dualform.structures.filters.soils import Soil
from dualform.structures.filters.verdicts import verdicts


@dataclass(frozen=True)
class Assessment:
    criteria: str
    base_group: int | None
    chosen: CriteriaSet
    """Those that are analysed."""
    in_full: CriteriaSet
    """Those that each sample is checked against."""
    choose_for: Callable[[int], CriteriaSet]
    soils: Mapping[str, Soil]
    fits: Mapping[str, Fit]
    target_width: float

    def __call__(self, findings: Findings) -> Description:
        parts: dict[str, Reliability] = {**findings.limit_states, **findings.systems}
        details: dict[str, Any] = {"criteria": self.criteria, "base_group": self.base_group}
        exhibits = []
        if self.criteria == "foster_fell":
            details["erosion"] = foster_fell.erosion(
                {name: best_pf(p) or 0 for name, p in parts.items()}
            )
            exhibits.append(_erosion(details["erosion"]))
        if self.soils:
            names = [*(criterion.name for criterion in self.chosen.criteria), *self.chosen.systems]
            study = sampling.study(self.fits, names, findings, self.target_width)
            details |= {
                "files": [
                    {
                        "soil": soil.kind,
                        "file": f.file,
                        "sha256": f.sha256,
                        "layout": f.layout,
                        "left_out": [entry.to_dict() for entry in f.left_out],
                    }
                    for soil in self.soils.values()
                    for f in soil.files
                ],
                "fit": dict(self._fitted()),
                "samples": self._samples(study, findings),
                "beta_interval": study.intervals,
                "more_tests": study.plans,
            }
            exhibits += _exhibits(details, parts, names[-1], self.in_full)
        chart = grading_chart(self.chosen, findings, self.soils)
        return Description({"filter": details}, tuple(exhibits), (chart,))

    def _fitted(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for fit in self.fits.values():
            for i, name in enumerate(fit.names):
                goodness, chance = fit.goodness(i) or (None, None)
                yield name, {
                    "samples": len(fit.low),
                    "censored": int(np.sum(~fit.exact[:, i])),
                    "log_mean": float(fit.own[0][i]),
                    "log_sd": float(fit.own[1][i]),
                    "goodness": goodness,
                    "p_value": chance,
                }  # fmt: skip

    def _samples(self, study: sampling.Sampling, findings: Findings) -> dict[str, dict[str, Any]]:
        sand, base = self.soils.get(FILTER), self.soils.get(BASE)
        checks = verdicts(sand, base, self.in_full, self.choose_for, findings.space) if sand else {}
        samples: dict[str, dict[str, Any]] = {}
        for kind, soil in self.soils.items():
            for i, curve in enumerate(soil.curves):
                without = {name: number(b[i]) for name, b in study.without.get(kind, {}).items()}
                sample = {
                    "soil": kind,
                    "outlier": curve.name in soil.outliers,
                    "beta_without": without,
                }
                if kind == FILTER:
                    sample["checks"] = checks[curve.name]
                if kind == FILTER and self.criteria == "kenney_lau":
                    sample["least_h_over_f"] = stability.least_ratio(curve)
                    # The round percentages are chosen for the median sample, not for this one.
                    own = checks[curve.name]
                    whole = own[kenney_lau.WHOLE_CURVE.name]
                    open_ = whole == "pass" and "unknown" in own.values()
                    own["internal_stability"] = "unknown" if open_ else whole
                samples[f"{curve.name} (base)" if curve.name in samples else curve.name] = sample
        return samples


def _erosion(chances: Mapping[str, float]) -> Exhibit:
    said = ", ".join(f"{kind} {p:.3g}" for kind, p in chances.items())
    columns = {"Erosion": "text", "Probability": "probability"}
    return exhibit(
        "Classes of erosion",
        columns,
        chances.items(),
        headline=[f"Probability of erosion: {said}."],
    )


def _exhibits(
    details: Mapping[str, Any], parts: Mapping[str, Reliability], top: str, chosen: CriteriaSet
) -> Iterator[Exhibit]:
    yield exhibit(
        "Laboratory files",
        dict.fromkeys(("Soil", "File", "Read as", "SHA-256 starts"), "text"),
        ((f["soil"], f["file"], f["layout"], f["sha256"][:12]) for f in details["files"]),
        headline=[
            f"{f['file']} ({f['soil']}) was read as: {f['layout']}." for f in details["files"]
        ],
    )
    if left_out := [
        (f["file"], *entry.values()) for f in details["files"] for entry in f["left_out"]
    ]:
        yield exhibit(
            "Left out of the laboratory files",
            dict.fromkeys(("File", "Cells", "Why"), "text"),
            left_out,
            headline=[
                f"Left out: {listed((f'{what} of {file}' for file, what, _ in left_out), 6)}."
            ],
        )
    yield exhibit(
        "The lognormal fit",
        {"Size": "text", "Samples": "count", "Censored": "count"}
        | dict.fromkeys(("Mean of log", "sd of log", "Goodness", "p-value"), "index"),
        ((name, *fit.values()) for name, fit in details["fit"].items()),
        "Goodness is the correlation of the probability plot, where 1 is a perfect fit. The "
        "p-value is how often a true lognormal would fit worse.",
    )
    yield _sample_by_sample(details["samples"], parts[top], top, chosen)
    if details["beta_interval"]:
        yield _sampling_error(details, parts, top)


def _sample_by_sample(
    samples: Mapping[str, Any], whole: Reliability, top: str, chosen: CriteriaSet
) -> Exhibit:
    def row(name: str, sample: Mapping[str, Any]) -> tuple[Any, ...]:
        checks = sample.get("checks", {})
        missed = [
            n for n, verdict in checks.items() if verdict == "fail" and n not in chosen.systems
        ]
        remark = "outlier" if sample["outlier"] else ""
        return (
            name,
            sample["soil"],
            checks.get(top),
            ", ".join(missed),
            sample["beta_without"].get(top),
            remark,
        )

    outcomes = [sample["checks"].get(top) for sample in samples.values() if "checks" in sample]
    unknown = f", and {outcomes.count('unknown')} cannot be judged" if "unknown" in outcomes else ""
    return exhibit(
        "Sample by sample",
        dict.fromkeys(("Sample", "Soil", "Plain check", "Criteria missed"), "text")
        | {"beta without it": "index", "Remark": "text"},
        (row(name, sample) for name, sample in samples.items()),
        f"A filter sample passes {top} if it does so against every sample of the base soil. beta "
        f"is that of {top}, with one sample left out of the fit.",
        headline=[
            f"In the plain check, {outcomes.count('fail')} of {len(outcomes)} filter samples "
            f"fail{unknown}."
        ]
        * bool(outcomes),
    )


def _sampling_error(
    details: Mapping[str, Any], parts: Mapping[str, Reliability], top: str
) -> Exhibit:
    intervals, plans = details["beta_interval"], details["more_tests"]

    def row(name: str) -> tuple[Any, ...]:
        plan = plans.get(name, {"samples_needed": {}, "sizes": {}})
        sizes = ", ".join(f"{size} {share:.0%}" for size, share in list(plan["sizes"].items())[:3])
        return (
            name,
            parts[name].beta,
            *intervals[name],
            *map(plan["samples_needed"].get, (FILTER, BASE)),
            sizes,
        )

    headline = []
    if None not in intervals.get(top, [None]):
        low, high = intervals[top]
        headline.append(
            f"With these samples, beta of {top} lies between {low:.2f} and {high:.2f} (90 %)."
        )
    if (plan := plans.get(top)) and plan["width"] > plan["target_width"]:
        needed = " and ".join(f"{n} of the {soil}" for soil, n in plan["samples_needed"].items())
        headline.append(
            f"To narrow that to {plan['target_width']:g} takes samples in all: {needed}. "
            f"{next(iter(plan['sizes']), 'No size')} matters most."
        )
    width = next((plan["target_width"] for plan in plans.values()), None)
    return exhibit(
        "Sampling error, and more tests",
        {"Criterion, system": "text", "beta": "index", "5 %": "index", "95 %": "index"}
        | {"Filter samples": "count", "Base samples": "count", "Sizes that matter": "text"},
        map(row, intervals),
        f"The interval is from {sampling.RESAMPLINGS:,} bootstrap resamplings. The numbers of "
        f"samples are those that would narrow it to {width}, in all.",
        headline=headline,
    )

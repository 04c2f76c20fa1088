"""A frozen distribution of scipy.stats as the table that a case file would have for it."""

import math
from typing import Any

from dualform.errors import InputError, listed


def entry(frozen: Any) -> dict[str, Any]:
    family = frozen.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    p = {"loc": 0.0, "scale": 1.0, **dict(zip(names, frozen.args)), **frozen.kwds}
    if hasattr(family, "pmf"):
        raise InputError(f"{family.name} is discrete. Give a continuous distribution.")
    if family.name not in _FAMILIES:
        raise InputError(
            f"scipy's {family.name} is no family of dualform's: {listed(_FAMILIES, 20)}."
        )
    name, keys = _FAMILIES[family.name]
    loc, scale = p["loc"], p["scale"]
    given = keys(p, loc, scale, frozen)
    kept = {key: value for key, value in given.items() if key != "shift" or value}
    ends = {key for key in ("lower", "upper") if math.isinf(kept.get(key, 0))}
    name = "normal" if len(ends) == 2 else name
    return {"distribution": name, **{key: v for key, v in kept.items() if key not in ends}}


def _placed(p: Any, loc: float, scale: float, frozen: Any) -> dict[str, Any]:
    return {"location": loc, "scale": scale}


def _moments(frozen: Any) -> dict[str, float]:
    return {"mean": frozen.mean(), "sd": frozen.std()}


def _ends(frozen: Any) -> dict[str, float]:
    return dict(zip(("lower", "upper"), frozen.support()))


_FAMILIES: dict[str, tuple[str, Any]] = {
    "norm": ("normal", lambda p, loc, scale, f: _moments(f)),
    "lognorm": ("lognormal", lambda p, loc, scale, f: {**_moments(f), "shift": loc}),
    "gamma": ("gamma", lambda p, loc, scale, f: {**_moments(f), "shift": loc}),
    "expon": ("exponential", lambda p, loc, scale, f: {"mean": loc + scale, "shift": loc}),
    "weibull_min": ("weibull", lambda p, loc, s, f: {"shape": p["c"], "scale": s, "shift": loc}),
    "gumbel_r": ("gumbel", _placed),
    "gumbel_l": ("gumbel_min", _placed),
    "genextreme": ("gev", lambda p, *rest: {**_placed(p, *rest), "shape": 0.0 - p["c"]}),
    "genpareto": ("generalised_pareto", lambda p, *rest: {**_placed(p, *rest), "shape": p["c"]}),
    "t": ("student_t", lambda p, *rest: {**_placed(p, *rest), "dof": p["df"]}),
    "uniform": ("uniform", lambda p, loc, scale, f: _ends(f)),
    "beta": ("beta", lambda p, loc, scale, f: {**_moments(f), **_ends(f)}),
    "triang": ("triangular", lambda p, loc, scale, f: {**_ends(f), "mode": loc + p["c"] * scale}),
    "truncnorm": ("truncated_normal", lambda p, loc, s, f: {"mean": loc, "sd": s, **_ends(f)}),
}

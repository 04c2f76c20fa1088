"""Uplift, heave and Sellmeijer's rule (2011). `v` holds the table's values by their keys."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.core as pyo

_GRAVITY, _VISCOSITY = 9.81, 1.33e-6
_REFERENCE_D70 = 0.208
_DRAG, _BEDDING_ANGLE = 0.25, math.radians(37)


def uplift(v: Any) -> Any:
    buoyant = (v.cover_unit_weight - v.water_unit_weight) / v.water_unit_weight
    return v.uplift_model_factor * v.cover_thickness * buoyant - _excess_head(v)


def heave(v: Any) -> Any:
    return v.critical_heave_gradient - _excess_head(v) / v.cover_thickness


def sellmeijer(v: Any) -> Any:
    head = v.outside_level - v.exit_level - v.cover_reduction * v.cover_thickness
    return v.sellmeijer_model_factor * critical_head(v) - head


def happened(v: Any) -> float:
    """Without a cover, there is nothing left to lift or to heave through."""
    return -1.0


def while_covered(rule: Callable[[Any], Any], v: Any) -> Any:
    """For a cover whose thickness can fall below zero, which is no cover."""
    return pyo.Expr_if(v.cover_thickness > 0, rule(v), happened(v))


def _excess_head(v: Any) -> Any:
    return v.polder_level + v.damping * (v.outside_level - v.polder_level) - v.exit_level


def critical_head(v: Any) -> Any:
    buoyant = (v.grain_unit_weight - v.water_unit_weight) / v.water_unit_weight
    resistance = _DRAG * buoyant * math.tan(_BEDDING_ANGLE)
    intrinsic = _VISCOSITY * v.permeability / _GRAVITY
    scale = (
        _REFERENCE_D70
        * 1e-3
        / (intrinsic * v.seepage_length) ** (1 / 3)
        * (v.d70 / _REFERENCE_D70) ** 0.4
    )
    return v.seepage_length * resistance * scale * _geometry(v.aquifer_thickness / v.seepage_length)


def _geometry(ratio: Any) -> Any:
    """0.91 r^(0.28 / (r^2.8 - 1) + 0.04), in a form that is not 0/0 at r = 1.

    With t = 1.4 log r, its exponent holds t coth t, whose continued fraction has no such gap.
    """
    t = 1.4 * pyo.log(ratio)
    square, t_coth_t = t * t, 61.0
    for odd in range(59, 0, -2):
        t_coth_t = odd + square / t_coth_t
    return 0.91 * pyo.exp(0.1 * (t_coth_t - t)) * ratio**0.04

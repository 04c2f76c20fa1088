"""A plugin with a structure, a distribution and a set of filter criteria. Its rules are invented.

dualform run examples/plugin.toml --plugin examples/plugin.py
"""

from pathlib import Path

import numpy as np
from scipy.special import log_ndtr

import dualform
from dualform import extend


@extend.structure("weir")
class Weir(extend.Table):
    """A free overflow. Each value is a number, or the name of a variable or constant."""

    flood: extend.Value
    freeboard: extend.Value
    wave: extend.Value = 0.0
    width: extend.Value = 20.0

    def contribute(self, inputs):
        if extend.value_of(self.width, inputs.means) <= 0:
            raise dualform.InputError("weir.width must be above 0.")
        return extend.Contribution(
            {"overtopping": self.overtopping},
            labels={"overtopping": "the flood stays below the crest"},
        )

    def overtopping(self, block, x):
        flood, freeboard, wave, width = (extend.value_of(value, x) for _, value in self)
        return freeboard - wave - (flood / (1.9 * width)) ** (2 / 3)


@extend.distribution("rayleigh")
class Rayleigh(extend.Family):
    parameters = ("scale",)

    @staticmethod
    def quantile(z, scale):
        return scale * np.sqrt(-2 * log_ndtr(-z))


@extend.filter_criteria("two_ratios")
def two_ratios(base, uniformity):
    limits = (
        extend.Limit("retention", "D15F", "d85B", "at most", 4),
        extend.Limit("permeability", "D15F", "d15B", "at least", 4),
    )
    return extend.CriteriaSet(limits, {"filter": {"any": ["retention", "permeability"]}})


if __name__ == "__main__":
    print(dualform.analyse(Path(__file__).with_suffix(".toml")))

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from helpers import assert_matches_differences, one
from scipy import stats
from scipy.special import log_ndtr

import dualform
from dualform import InputError, Normal, extend

PLUGIN = Path(__file__).parent.parent / "examples" / "plugin.py"
CASE = PLUGIN.with_suffix(".toml")


class Frechet(extend.Family):
    parameters = ("location", "scale", "shape")

    @staticmethod
    def quantile(z, location, scale, shape):
        return location + scale * (-log_ndtr(z)) ** (-1 / shape)


def test_a_family_against_scipy_and_differences():
    flood, reference = Frechet(location=0, scale=2, shape=6), stats.invweibull(6, scale=2)
    assert (flood.mean, flood.sd) == pytest.approx((reference.mean(), reference.std()))
    assert dualform.analyse(one("9 - x", {"x": flood})).top_event.pf == pytest.approx(
        reference.sf(9)
    )
    pairs = {"kind": "pearson", "pairs": [("x", "y", 0.3)]}
    case = one("y - x", {"x": flood, "y": Normal(mean=7, sd=1)}, correlation=pairs)
    assert_matches_differences(case, "g", rel=1e-4)
    point = dualform.sweep(case, {"x.shape": np.linspace(5, 9, 30)}).points[-1]
    single = dualform.analyse(case.with_data(point.at)).limit_states["g"]
    assert (point.limit_states["g"].beta, point.limit_states["g"].g_at_means) == pytest.approx(
        (single.beta, single.g_at_means)
    )


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: Frechet(location=0, scale=2), "takes location, scale, shape"),
        (lambda: Frechet(location=0, scale=-2, shape=6), "does not rise"),
        (lambda: Frechet(samples=[1, 2]), "not fitted"),
        (lambda: extend.distribution("normal")(Frechet), "built in"),
        (lambda: extend.structure("variables"), "key of every case file"),
        (lambda: extend.structure("weir")(Frechet), "subclass of dualform.extend.Table"),
        (lambda: extend.Limit("a", "D15F", None, "below", 1), "at most"),
    ],
)
def test_bad_extensions(make, says):
    with pytest.raises(InputError, match=says):
        make()


def test_a_plugin_file_serves_every_command(command, tmp_path):
    assert "unknown key 'weir'" in command("run", CASE).err
    found = json.loads(
        command("run", CASE, "--plugin", PLUGIN, "--json", "-", "--report", "r.html").out
    )
    spread = np.sqrt(2 * np.log(1.04))
    assert found["limit_states"]["retention"]["beta"] == pytest.approx(
        np.log(4 * 0.3 / 0.5) / spread
    )
    assert found["variables"]["wave"]["mean"] == pytest.approx(0.15 * np.sqrt(np.pi / 2))
    assert "rayleigh" in (tmp_path / "r.html").read_text("utf-8")
    swept = command(
        "sweep", CASE, "--plugin", PLUGIN, "--over", "wave.scale=0.15,0.3", "--json", "-"
    )
    first, second = (
        p["limit_states"]["overtopping"]["beta"] for p in json.loads(swept.out)["points"]
    )
    assert second < first == pytest.approx(found["limit_states"]["overtopping"]["beta"])
    schema = json.loads(command("schema", "--plugin", PLUGIN).out)
    jsonschema.validate(tomllib.loads(CASE.read_text()), schema)
    export = command("gams", CASE, "--plugin", PLUGIN, "--out", "gams")
    assert export.code == 1 and "the rayleigh distribution of wave" in export.err
    assert {file.stem for file in (tmp_path / "gams").iterdir()} == {"retention", "permeability"}


def test_two_plugins_cannot_add_one_name(tmp_path):
    (tmp_path / "again.py").write_text(PLUGIN.read_text())
    with pytest.raises(InputError, match="both add the structure 'weir'"):
        dualform.load(CASE, plugin=[PLUGIN, tmp_path / "again.py"])


def test_an_installed_package_needs_no_option(tmp_path):
    (tmp_path / "weirs.py").write_text(PLUGIN.read_text())
    (record := tmp_path / "weirs-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: weirs\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[dualform.plugins]\nweirs = weirs\n")
    done = subprocess.run(
        [sys.executable, "-m", "dualform", "run", CASE],
        env={**os.environ, "PYTHONPATH": str(tmp_path)},
        capture_output=True,
    )
    assert done.returncode == 0 and b"overtopping" in done.stdout

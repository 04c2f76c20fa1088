import json
import os
import subprocess
import sys

import pytest
from helpers import bundled

import dualform

RULES = """import pyomo.environ as pyo
print("chatter")

def root(block, x):
    block.s = pyo.Var(bounds=(0, None))
    block.square = pyo.Constraint(expr=block.s**2 == x.a)
    return 3 - block.s
"""
CASE = """title = "[red]Tätkärna \\u001b[2J \u6c34"
variables.a = { distribution = "normal", mean = 5, sd = 1 }
limit_states."[bold]g" = { block = "root" }
"""


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def process(*args, **environment):
    return subprocess.run(
        [sys.executable, *args], capture_output=True, env={**os.environ, **environment}, check=False
    )


def test_the_summary_reads_in_order_and_fits(command):
    done = command("run", "balderhead")
    assert (done.code, done.err) == (0, "")
    order = ["0.9898", "governing criterion is retention_size", "not that the dam fails",
             "Simulated", "matter most", "filter size with 15 % finer"]  # fmt: skip
    assert sorted(order, key=done.out.index) == order
    lines = done.out.splitlines()
    assert len(lines) <= 48 and max(map(len, lines)) <= 100
    assert done.out.isascii() and "\x1b" not in done.out


def test_json_is_the_result(command, tmp_path):
    assert strict(command("run", "filter_group1", "--json", "-").out) == (
        bundled("filter_group1").to_dict()
    )
    assert "governing" in command("run", "balderhead", "--json", "out.json").out
    assert strict((tmp_path / "out.json").read_text())["format"] == 1
    assert os.listdir(tmp_path) == ["out.json"]


def test_set(command):
    changes = ["--set", "fines.limit=0.05", "--set", "rho(D20F, D5F)=0.5"]
    found = strict(command("run", "filter_group1", *changes, "--json", "-").out)
    assert found["provenance"]["changes"] == {"fines.limit": 0.05, "rho(D5F,D20F)": 0.5}
    assert found["limit_states"]["fines"]["sensitivities"]["fines.limit"]["value"] == 0.05


@pytest.mark.parametrize(
    ("args", "says"),
    [
        (["run", "balderhed"], "Did you mean 'balderhead'?"),
        (["run", "."], "folder"),
        (["run", "balderhead", "--set", "D5F.sd=1"], "D5F is given by: D5F.mean, D5F.cov"),
        (["run", "balderhead", "--set", "D5F.cov=-1"], "cannot be negative"),
        (["run", "balderhead", "--set", "D5F.cov=0,5"], "with a point"),
        (["run", "balderhead", "--set", "D5F.cov=nan"], "finite"),
        (["run", "balderhead", "--set", "D5F.cov"], "NAME=VALUE"),
        (["run", "balderhead", "--json", "no/folder.json"], "folder does not exist"),
        (["run", "balderhead", "--plugin", "none.py"], "no such plugin"),
        (["run", "balderhead", "--solver", "nothing"], "--solver embedded"),
        (["new", "filter_group"], "Did you mean 'filter_group1'?"),
    ],
)
def test_bad_arguments(args, says, command):
    done = command(*args)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert says in done.err


def test_new_copies_and_never_overwrites(command, tmp_path):
    assert "balderhead" in command("cases").out
    assert command("new", "balderhead").code == 0
    assert dualform.load(tmp_path / "balderhead.toml") == dualform.load("balderhead")
    assert command("new", "filter_group1", "balderhead.toml").code == 2
    assert command("run", "balderhead.toml", "--json", "balderhead.toml").code == 2
    assert dualform.load(tmp_path / "balderhead.toml") == dualform.load("balderhead")


def test_a_plugin_and_users_text_on_a_narrow_code_page(command, tmp_path):
    (tmp_path / "rules.py").write_text(RULES)
    (tmp_path / "case.toml").write_text(CASE, encoding="utf-8")
    args = ["run", "case.toml", "--plugin", "rules.py"]
    assert strict(command(*args, "--json", "-").out)["top_event"]["beta"] == pytest.approx(4)
    done = process("-m", "dualform", *args, PYTHONIOENCODING="cp437")
    assert done.returncode == 0
    text = done.stdout.decode("cp437")
    assert text.startswith("[red]Tätkärna ?[2J") and "[bold]g" in text


def test_a_broken_plugin_is_named_with_its_line(command, tmp_path):
    (tmp_path / "rules.py").write_text("a = 1\nb = 1 / 0\n")
    done = command("run", "balderhead", "--plugin", "rules.py")
    assert done.code == 2 and "rules.py, line 2: ZeroDivisionError" in done.err


def test_what_did_not_converge_exits_1_and_the_rest_is_reported(command, tmp_path):
    (tmp_path / "case.toml").write_text(
        'variables.x = { distribution = "normal", mean = 0, sd = 1 }\n'
        'limit_states = { good = "3 - x", bad = "log(x - 1)" }'
    )
    done = command("run", "case.toml")
    assert done.code == 1
    assert "3.000" in done.out and "not converged" in done.out and "Warning: bad" in done.err


@pytest.mark.parametrize("option", ["--help", "--version", "cases"])
def test_answers_without_loading_the_solver(option):
    done = process("-X", "importtime", "-m", "dualform", option)
    assert done.returncode == 0 and done.stdout
    assert not any(name in done.stderr for name in (b"pyomo.core", b"casadi", b"numpy"))


def test_sensitivities_are_a_tidy_frame():
    frame = bundled("balderhead").sensitivities
    assert list(frame.columns) == ["name", "datum", "value", "dbeta", "dpf", "relative"]
    assert not frame.duplicated(["name", "datum"]).any()
    assert frame.relative.to_numpy() == pytest.approx(frame.dbeta * frame.value.abs())

"""--rename and --alias."""

import numpy as np
import pytest
from harness import Network, run, run_json
from pooled import write_csv

JOB = ("--model", "linear", "--target", "y")
SPELLINGS = ["rename=Raucher=smoker", "alias=smoker:ja=1", "alias=Raucher:nein=0"]
FLAGS = [f"--{setting}" for setting in SPELLINGS]
DATA = np.c_[np.arange(40) % 3 == 0, np.random.default_rng(5).normal(size=40)]


@pytest.fixture
def files(tmp_path):
    german = [["ja" if smoker else "nein", y] for smoker, y in DATA[20:].tolist()]
    return {
        "north": write_csv(tmp_path / "north.csv", ["smoker", "y"], DATA[:20].tolist()),
        "south": write_csv(tmp_path / "south.csv", ["Raucher", "y"], german),
    }


def group_means():
    return [DATA[DATA[:, 0] == smoker, 1].mean() for smoker in (0, 1)]


def check(result):
    others, smokers = group_means()
    estimates = {entry["name"]: entry["estimate"] for entry in result["coefficients"]}
    assert estimates == pytest.approx({"(intercept)": others, "smoker": smokers - others}, rel=1e-5)


def test_fit_and_predict(files, tmp_path):
    check(run_json("fit", *files.values(), *JOB, *FLAGS, "--out", tmp_path / "model.json"))
    cells = run("predict", tmp_path / "model.json", files["south"], *FLAGS).stdout.split()[1:]
    expected = [group_means()[int(smoker)] for smoker in DATA[20:, 0]]
    assert [float(cell) for cell in cells] == pytest.approx(expected, rel=1e-5)


def test_an_agent_takes_them_from_its_settings(files, tmp_path):
    config = tmp_path / "south.conf"
    config.write_text("".join(setting.replace("=", " = ", 1) + "\n" for setting in SPELLINGS))
    with Network(tmp_path) as net:
        net.start_coordinator(2)
        net.start_agent("north", files["north"])
        net.start_agent("south", files["south"], "--config", config)
        check(net.fit(*JOB))


def test_a_column_that_no_file_has_is_a_slip(files):
    refused = run("fit", *files.values(), *JOB, *FLAGS, "--alias", "smokr:ja=1", status=2)
    assert "no file has the column 'smokr'" in refused.stderr
    refused = run("inspect", files["north"], *FLAGS, status=2)
    assert "north.csv has no column 'Raucher', which --rename names" in refused.stderr


def test_a_malformed_flag(files):
    refused = run("inspect", files["north"], "--alias", "ja=1", status=2)
    assert "--alias: 'ja=1' is not COLUMN:FROM=TO" in refused.stderr

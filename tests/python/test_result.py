"""Endings, notes, saved results, what a notebook shows, and Ctrl-C."""

import json
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import walkman
from harness import PATIENCE, ROOT, run, until
from nbclient import NotebookClient


def test_any_other_ending_raises_with_the_result_attached(frames):
    with pytest.raises(walkman.NotConverged, match="MAX_HOPS") as caught:
        walkman.fit("sick ~ age", frames, model="logistic", tol=0, max_hops=30)
    assert caught.value.result.state == "MAX_HOPS" and len(caught.value.result.params) == 2

    frames["east"].loc[:2, ["land", "sick"]] = "FR", 1
    with pytest.raises(walkman.NotConverged, match="SEPARATED") as caught:
        walkman.fit("sick ~ y + land", frames, model="logistic")
    limits = caught.value.result
    assert limits.params["land=FR"] == np.inf and limits.bse["y"] > 0
    assert "land=FR (infinite)" in [label.get_text() for label in limits.plot().get_yticklabels()]
    with pytest.raises(walkman.BadInput, match="the result is of a separated fit"):
        limits.predict(frames["east"])


def test_notes_become_warnings_at_the_callers_line(frames):
    with pytest.warns(walkman.Note, match="twice") as caught:
        fit = walkman.fit(
            "y ~ age + twice", [f.assign(twice=2 * f.age) for f in frames.values()], model="linear"
        )
    assert [(str(w.message), w.filename) for w in caught] == [(n, __file__) for n in fit.notes]
    assert fit.notes[0] in fit.summary()


def test_a_saved_result_opens_whole_here_and_on_the_command_line(frames, tmp_path):
    fit = walkman.fit("sick ~ log(days) * smoker", frames, model="logistic")
    fit.save(tmp_path / "model.json")
    assert (
        walkman.load(tmp_path / "model.json").raw == fit.raw == pickle.loads(pickle.dumps(fit)).raw
    )
    frames["east"].to_csv(tmp_path / "rows.csv", index=False)
    printed = run("predict", tmp_path / "model.json", tmp_path / "rows.csv").stdout.split()[1:]
    assert list(map(float, printed)) == list(fit.predict(frames["east"]))
    fit.report(tmp_path / "report.html")
    assert "log(days):smoker=TRUE" in (tmp_path / "report.html").read_text()

    (tmp_path / "later.json").write_text(json.dumps(fit.raw | {"format_version": 99}))
    for name, why in [("later.json", "format version 99"), ("rows.csv", "not a model")]:
        with pytest.raises(walkman.BadInput, match=why):
            walkman.load(tmp_path / name)


def test_a_model_saved_by_the_first_release_predicts():
    stored = ROOT / "tests/upgrade/0.1.0"
    fit = walkman.load(stored / "model.json")
    with pytest.warns(walkman.Note):
        ours = fit.predict(pd.read_csv(stored / "east.csv"))
    np.testing.assert_allclose(ours, pd.read_csv(stored / "predictions.csv")["prediction"])
    np.testing.assert_allclose(fit.conf_int(), fit.coefficients[["lower", "upper"]])


def test_users_text_stays_text(frames):
    level = r"<img src=x>$\bad{$"
    for frame in frames.values():
        frame["land"] = frame.land.replace("NA", level).replace("DE", "!")
    fit = walkman.fit("sick ~ land", frames, model="logistic")
    assert "<img" not in fit._repr_html_() and "land = &quot;&lt;img src=x&gt;" in fit._repr_html_()
    ax = fit.plot()
    ax.figure.canvas.draw()
    assert ax.get_yticklabels()[0].get_text() == f'land = "{level}"'
    np.testing.assert_allclose(ax.lines[1].get_xdata(), fit.coefficients["ratio"][1:])


def test_sites_are_summed_up_by_their_meta_analysis(frames):
    for k, frame in enumerate(frames.values()):
        frame["size"] = np.where(np.arange(150) < 15 + 60 * k, ">50", "0-50")
        frame["y"] += 5 * k - (1 + k) * (frame["size"] == ">50")
    with pytest.warns(walkman.Note, match="the crude fit"):
        fit = walkman.fit("y ~ size", frames, model="linear", by_site=True)
    raw, row = fit.raw["coefficients"][1], fit.coefficients.loc["size=>50"]
    assert {key: row[f"meta_{key}"] for key in raw["meta"]} == raw["meta"]
    assert row["tau_squared"] == raw["heterogeneity"]["tau_squared"] != row["meta_tau_squared"]
    assert "(meta-analysis)" in fit.summary() and "size=>" not in fit.summary()

    ax = fit.plot_sites("size=>50")
    assert ax.get_title() == 'size = ">50" at each site'
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == [*frames, "(meta-analysis)", "(crude fit, ignoring site)"]
    own = fit.site_coefficients.xs("size=>50", level="name")["estimate"]
    expected = [*own, row["meta_estimate"], row["estimate"]]
    drawn = np.vstack([line.get_xydata() for line in ax.lines[1:]])
    np.testing.assert_allclose(drawn, np.column_stack([expected, range(5)]))
    assert {line.get_label(): line.get_xdata()[0] for line in fit.plot().lines[1:]} == {
        "meta-analysis": row["meta_estimate"],
        "crude fit, ignoring site": row["estimate"],
    }
    with pytest.raises(walkman.BadInput, match="by_site"):
        walkman.fit("y ~ size", frames, model="linear").plot_sites("size=>50")


def test_the_example_notebook_runs():
    folder = ROOT / "examples/python"
    notebook = nbformat.read(folder / "study.ipynb", 4)
    NotebookClient(notebook, timeout=PATIENCE, resources={"metadata": {"path": folder}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert any("Odds ratio" in data.get("text/html", "") for data in shown)
    assert any("image/png" in data for data in shown)


ENDLESS = """import sys, walkman
walkman.fit("y ~ a", sys.argv[1:], model="linear", tol=0, pace=20)"""


def processes_reading(path):
    found = []
    for entry in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            found += [entry] if bytes(path) in entry.read_bytes() else []
        except OSError:
            continue
    return found


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_long_fit_shows_a_bar_and_no_process_outlives_python(files, tmp_path, number):
    log = tmp_path / "log"
    with log.open("w") as errors:
        python = subprocess.Popen([sys.executable, "-c", ENDLESS, *files.values()], stderr=errors)
    try:
        until(lambda: "%|" in log.read_text() and " hops" in log.read_text(), "the progress bar")
        assert len(processes_reading(files["east"])) > 2 + len(files)
        python.send_signal(number)
        python.wait(PATIENCE)
    finally:
        python.kill()
    if number == signal.SIGINT:
        assert log.read_text().endswith("KeyboardInterrupt\n")
        assert processes_reading(files["east"]) == []
    until(lambda: not processes_reading(files["east"]), "the agents to end")

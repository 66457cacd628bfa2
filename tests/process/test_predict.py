"""--out and `walkman predict`."""

import json

import numpy as np
import pytest
from harness import run, run_json
from pooled import LINEAR, check_pooled, write_csv

HEADER = ["dose", "ward", "stay", "y"]
NEW = [[0.5, "B", 0.1], [-2.0, "A", 0.0], [1.25, "C", -0.3]]
MEANS = {"linear": lambda t: t, "logistic": lambda t: 1 / (1 + np.exp(-t)), "poisson": np.exp}


def save_model(folder, model):
    random = np.random.default_rng(3)
    rows = [[random.normal(), "ABC"[k % 3], random.random(), random.integers(2)] for k in range(60)]
    job = ("--model", model, "--target", "y", "--offset", "stay", "--agents", 2)
    run("fit", write_csv(folder / "rows.csv", HEADER, rows), *job, "--out", folder / "model.json")
    return folder / "model.json"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return save_model(tmp_path_factory.mktemp("model"), "logistic")


def by_hand(model, rows):
    saved = json.loads(model.read_text())
    w = {entry["name"]: entry["estimate"] for entry in saved["coefficients"]}
    assert saved["format_version"] == 1
    assert list(w) == ["(intercept)", "dose", "ward=B", "ward=C"]
    terms = [w["dose"] * dose + w.get(f"ward={ward}", 0) + stay for dose, ward, stay in rows]
    return pytest.approx(MEANS[saved["model"]](w["(intercept)"] + np.array(terms)), rel=1e-12)


def predict(model, path, *flags):
    header, *cells = run("predict", model, path, *flags).stdout.splitlines()
    assert header == "prediction"
    return [None if cell == "NA" else float(cell) for cell in cells]


@pytest.mark.parametrize("loss", MEANS)
def test_predictions_can_be_recomputed_from_the_saved_model(tmp_path, loss):
    model = save_model(tmp_path, loss)
    assert predict(model, write_csv(tmp_path / "new.csv", HEADER[:3], NEW)) == by_hand(model, NEW)


def test_columns_are_matched_by_name(model, tmp_path):
    rows = [[stay, "unused", ward, dose] for dose, ward, stay in NEW]
    path = write_csv(tmp_path / "new.csv", ["Stay", "note", " WARD ", "dose"], rows)
    assert predict(model, path) == by_hand(model, NEW)


def test_a_row_with_a_gap_keeps_its_place(model, tmp_path):
    rows = [NEW[0], ["", "A", 0], NEW[1], [1, "NA", 0], ["", "", ""], NEW[2]]
    means = predict(model, write_csv(tmp_path / "new.csv", HEADER[:3], rows))
    assert [mean is None for mean in means] == [False, True, False, True, True, False]
    assert [mean for mean in means if mean] == by_hand(model, NEW)


def test_an_unseen_level_is_named(model, tmp_path):
    path = write_csv(tmp_path / "new.csv", HEADER[:3], [[1, "D", 0], *NEW])
    done = run("predict", model, path, status=2)
    assert "line 2: the model never saw level 'D' of column 'ward'" in done.stderr
    assert done.stdout == ""
    first, *rest = predict(model, path, "--skip-unseen")
    assert first is None and rest == by_hand(model, NEW)


def test_a_file_or_model_that_does_not_fit_is_refused(model, tmp_path):
    path = write_csv(tmp_path / "new.csv", HEADER[:2], [[1, "A"]])
    assert "no column 'stay'" in run("predict", model, path, status=2).stderr
    saved = json.loads(model.read_text())
    for text, cause in [
        (model.read_text()[:200], "other.json"),
        (json.dumps(saved | {"format_version": 99}), "version"),
        (json.dumps(saved | {"model": "tobit"}), "the model is 'tobit'"),
        (json.dumps(saved | {"coefficients": saved["coefficients"][1:]}), "other.json"),
    ]:
        (tmp_path / "other.json").write_text(text)
        assert cause in run("predict", tmp_path / "other.json", path, status=2).stderr


def test_out_saves_what_json_prints_and_a_failure_leaves_it_alone(net, files, tmp_path):
    out = tmp_path / "model.json"
    net.start(files)
    result = net.fit(*LINEAR)
    run("result", *net.operator_flags(), "--out", out)
    check_pooled(json.loads(out.read_text()), files)
    failed = run_json("fit", files["east"], *LINEAR, "--offset", "absent", "--out", out, status=2)
    assert failed["state"] == "BAD_INPUT" and json.loads(out.read_text()) == result

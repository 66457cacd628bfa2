"""What becomes of a frame's columns, and of the arguments."""

import decimal
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import walkman


def names(frames, term="x", **flags):
    return list(walkman.fit(f"y ~ {term}", frames, model="linear", **flags).params.index[1:])


def with_x(*cells, dtype=None):
    x = pd.Series(list(cells) * 4, dtype=dtype)
    return pd.DataFrame({"x": x, "y": np.sin(np.arange(len(x)))})


def test_every_bit_of_a_number_arrives():
    for value in (0.1 + 0.2, np.float32(2**30), 1e-90 / 3, 2**53 - 1):
        frame = pd.DataFrame({"x": [value, value]})
        table = walkman.describe(None, frame).description
        assert table["mean"].item() == float(value)


@pytest.mark.parametrize(
    "frame, expected, rows",
    [
        (with_x(True, False, None, dtype="boolean"), ["x=TRUE"], 8),
        (with_x(True, False, None, dtype=object), ["x=TRUE"], 8),
        (with_x(1, 2, None, dtype="Int64"), ["x"], 8),
        (with_x(decimal.Decimal("1.5"), 2, None, dtype=object).astype({"x": float}), ["x"], 8),
        (with_x(decimal.Decimal("1.5"), decimal.Decimal(2), None), ["x"], 8),
        (with_x("NA", "null", "", None), ["x=null"], 8),
        (with_x("007", "8", None, dtype="string"), ["x=8"], 8),
        (with_x(3, 1, 2, dtype=pd.CategoricalDtype([3, 9, 1, 2])), ["x=1", "x=2"], 12),
        (with_x("9", "10", dtype="category"), ["x=9"], 8),
        (with_x("5_17", "18_29", dtype=pd.CategoricalDtype(["5_17", "18_29"])), ["x=18_29"], 8),
        (with_x("10", "9", dtype=pd.CategoricalDtype(["10", "9", "unused"])), ["x=9"], 8),
        (with_x(1.0, 2.5, np.nan, dtype="category"), ["x=2.5"], 8),
        (with_x("2024-01-31", "2024-02-01", None, dtype="datetime64[s]"), ["x=2024-02-01"], 8),
        (with_x("1 day", "36 h", None, dtype="timedelta64[s]"), ["x"], 8),
        (with_x('a,"b"', "é\nx"), ["x=é\nx"], 8),
    ],
)
def test_a_column_keeps_its_kind_and_its_gaps(frame, expected, rows):
    fit = walkman.fit("y ~ x", frame, model="linear")
    assert (list(fit.params.index[1:]), fit.nobs) == (expected, rows)


@pytest.mark.parametrize(
    "frame, why",
    [
        (with_x(1, "a"), "its values are mixed"),
        (with_x(1j, 2j), "its values are complex"),
        (with_x([1], [2]), "its values are mixed"),
        (with_x("1", "1.0"), "would be one level"),
        (with_x("a", "A"), "would be one level"),
        (with_x(1, np.inf), "line 2"),
    ],
)
def test_a_column_that_would_be_misread_stops_only_a_job_that_uses_it(frame, why):
    with pytest.raises(walkman.BadInput, match=f"the frame of north.*{why}|{why}.*'x'"):
        names({"north": frame})
    assert walkman.fit("y ~ 1", frame, model="linear").nobs == 8


@pytest.mark.parametrize(
    "dtype",
    [
        "float32",
        "Float32",
        "float16",
        "float32[pyarrow]",
        pd.SparseDtype("float32"),
        "category",
        object,
    ],
)
def test_a_narrow_float_is_the_decimal_that_it_stands_for(dtype):
    x = pd.Series([5.5, 5.7, 6.1] * 4, dtype="float16" if dtype == "float16" else "float32")
    cells = pd.Series(list(x.to_numpy()), dtype=object) if dtype is object else x.astype(dtype)
    frame = with_x(0, 0, 0).assign(x=cells)
    for where, rows in ("x >= 5.7", 8), ("x == 5.7", 4), ("x > 6.1 | x <= 5.5", 4):
        assert walkman.fit("y ~ 1", frame, model="linear", where=where).nobs == rows


def test_an_arrow_dictionary_is_a_categorical_column():
    def encoded(ordered):
        cells = pa.DictionaryArray.from_arrays(
            [0, 1, 2, None] * 4, ["mid", "low", "top"], ordered=ordered
        )
        frame = with_x(0, 0, 0, 0).assign(x=pd.arrays.ArrowExtensionArray(cells))
        return frame.set_axis(range(16, 0, -1))

    assert names(encoded(False)) == ["x=mid", "x=top"]
    assert names(encoded(True)) == ["x=low", "x=top"]
    assert walkman.fit("y ~ x", encoded(True), model="linear").nobs == 12


@pytest.mark.filterwarnings("ignore::walkman.Note")
@pytest.mark.parametrize(
    "cells, dtype",
    [((2**60, 2**60 + 1), "int64"), ((2**63 + 1, 2**63 + 2), "UInt64"), (("3.1", "3.10"), None)],
)
def test_identifiers_keep_their_spelling(cells, dtype):
    frame = with_x(*cells, dtype=dtype)
    assert names(frame, "factor(x)") == [f"x={cells[1]}"]
    assert walkman.fit("y ~ 1", frame, model="linear", cluster="x").raw["clusters"] == "2"


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: days,
        lambda days: days.dt.date,
        lambda days: days.dt.tz_localize("Europe/Berlin"),
        lambda days: days.astype("date32[pyarrow]"),
        lambda days: days.astype("timestamp[ms][pyarrow]"),
        lambda days: days.dt.strftime("%d/%m/%Y"),
        lambda days: days.dt.to_period("D"),
    ],
)
def test_dates_subtract_and_compare(convert):
    days = pd.Series(pd.date_range("2021-02-26", periods=5).append(pd.DatetimeIndex([None])))
    frame = pd.DataFrame({"day": convert(days)})
    since = '~ I(day - as.Date("2021-02-01"))'
    table = walkman.describe(since, frame, where='day <= "2021-03-01"').description
    assert (table["count"].item(), table["mean"].item()) == (4, 26.5)


def test_narrow_floats_and_zones_hold_in_a_private_job():
    days = pd.date_range("2021-02-27", periods=12, tz="UTC")
    frame = with_x(5.5, 5.7, 6.1, dtype="float32").assign(day=days)
    sites, where = {site: frame.copy() for site in "abc"}, 'x >= 5.7 & day <= "2021-03-03"'
    assert walkman.fit("y ~ 1", sites, model="linear", where=where, private=True).nobs == 9


@pytest.mark.parametrize("case", ["frame_float32", "frame_time_zones"])
def test_the_shared_cases_of_frames(case):
    script = Path(__file__).resolve().parents[3] / "shared/cases/cells" / case / "run.py"
    if not script.exists():
        pytest.skip("../shared/cases is absent")
    subprocess.run([sys.executable, "-B", script], check=True)


def test_categories_have_one_order_over_sites_and_files(tmp_path):
    order = ["none", "some", "all"]
    few = with_x("some", "all", dtype=pd.CategoricalDtype(order[1:]))
    whole = with_x(*order, dtype=pd.CategoricalDtype(order))
    whole.to_csv(tmp_path / "c.csv", index=False)
    assert names({"a": few, "b": whole, "c": tmp_path / "c.csv"}) == ["x=some", "x=all"]
    assert names(whole.assign(k=[0, 1] * 6), split_by="k") == ["x=some", "x=all"]
    few = {site: frame.copy() for site, frame in zip("abc", (few, whole, few), strict=True)}
    assert names(few, private=True) == ["x=some", "x=all"]


def test_no_number_is_taken_for_a_categorys_place():
    named = with_x("none", "some", "all", dtype=pd.CategoricalDtype(["none", "some", "all"]))
    with pytest.raises(walkman.BadInput, match="never saw level '1'"):
        walkman.fit("y ~ x", named, model="linear").predict(with_x(1, 2))
    with pytest.warns(walkman.Note) as notes:
        assert names([named, with_x(1, 2)]) == ["x=some", "x=all", "x=1", "x=2"]
    assert any("share no level" in str(note.message) for note in notes)

    backwards = with_x(3, 1, dtype=pd.CategoricalDtype([3, 1]))
    with pytest.warns(walkman.Note, match="fitted as 3 levels"):
        assert names([backwards, with_x(1, 2, 3)]) == ["x=1", "x=2"]

    answers = with_x("yes", "no", dtype=pd.CategoricalDtype(["yes", "no"]))
    with pytest.raises(walkman.BadInput, match="not a class"):
        walkman.fit("x ~ y", answers, model="logistic", positive=1)


@pytest.mark.parametrize("order", [["none", "some", "all"], ["B", "a", "c"]])
def test_categories_are_not_compared_by_their_spelling(order):
    frame = with_x(*order, dtype=pd.CategoricalDtype(order, ordered=True))
    with pytest.raises(walkman.BadInput, match="list them after %in%"):
        walkman.fit("y ~ 1", frame, model="linear", where=f"x >= '{order[1]}'")
    assert walkman.fit("y ~ 1", frame, model="linear", where=f"x != '{order[0]}'").nobs == 8


def test_flags_make_and_fill_gaps():
    assert walkman.fit("y ~ x", with_x(1, 2, -99), model="linear", na_values=[-99]).nobs == 8
    assert names(with_x("a", "b", "unknown"), na_values="unknown") == ["x=b"]
    for gap in (None, np.nan, pd.NA):
        assert names(with_x("a", "b", None), alias={"x": {gap: "c"}}) == ["x=b", "x=c"]


def test_a_lone_frame_is_a_named_site():
    assert list(walkman.fit("y ~ x", with_x(1, 2), model="linear").sites.index) == ["site-1"]
    assert list(walkman.fit("y ~ x", with_x(1, 2), model="linear", name="a").sites.index) == ["a"]
    assert len(walkman.fit("y ~ x", with_x(1, 2), model="linear", agents=2).sites) == 2


def test_a_list_may_be_longer_than_one_argument():
    columns = [f"{k:04}" + 200 * "g" for k in range(700)]
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(5, 700)), columns=columns)
    means = walkman.fit(None, frame, model="mean", features=columns[:0:-1]).params
    pd.testing.assert_series_equal(means.sort_index(), frame.mean()[1:])


@pytest.mark.filterwarnings("ignore::walkman.Note")  # The file has True, and the frame TRUE.
def test_sites_are_named_and_flags_are_spelt(frames, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frames["east"].to_csv("-e.csv", index=False)
    sites = {'St. Mary\'s, "A"': "-e.csv", "--json": frames["north"]}
    fit = walkman.fit(None, sites, model="linear", target="y", features=("age", "smoker"), tol=1e-9)
    assert set(fit.sites.index) == set(sites)
    assert list(walkman.fit("y ~ age", frames.values(), model="linear").sites.index)[0] == "site-1"
    odd = with_x("a", "b=c", "d").rename(columns={"x": 'p,"q'})
    spelt = {"rename": {'p,"q': "x"}, "alias": {"x": {"b=c": "b", "d": None}}}
    assert names(odd, **spelt) == ["x=b"]
    lasso = walkman.fit("y ~ age", frames, model="linear", l1=np.float64(1e-3), seed=None)
    assert (
        lasso.raw["l1"] == 1e-3
        and lasso.bse.isna().all()
        and lasso.conf_int().isna().all(axis=None)
    )


def test_nothing_is_left_behind(frames, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("t")
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.chdir(folder)
    before = frames["east"].copy(), len(os.listdir("/proc/self/fd"))
    walkman.fit("y ~ smoker", frames, model="linear").predict(frames["east"])
    assert (list(folder.iterdir()), len(os.listdir("/proc/self/fd"))) == ([], before[1])
    pd.testing.assert_frame_equal(frames["east"], before[0])


@pytest.mark.parametrize(
    "formula, flags, why",
    [
        ("y ~ aeg", {}, "did you mean 'age'"),
        ("y ~ age +", {}, "--formula"),
        ("y ~ age", {"standardise": True}, "did you mean --standardize"),
        ("y ~ age", {"l2": -1}, "--l2 is -1"),
        ("y ~ age", {"where": ""}, "where= is empty"),
        ("y ~ age", {"drop": []}, "drop= is empty"),
        ("y ~ age", {"weights": pd.Series([1, 2])}, "weights= takes a column's name"),
        ("y ~ age", {"model": None}, "--model"),
        ("y ~ age", {"private": True, "by_site": True}, "each site's own figures"),
    ],
)
def test_bad_input_raises_the_programs_message(frames, formula, flags, why):
    with pytest.raises(ValueError, match=why):
        walkman.fit(formula, frames, **{"model": "linear"} | flags)


def test_bad_sites_are_named(frames):
    for data, why in [
        ({}, "no sites"),
        ({"a": np.zeros((2, 2))}, "must be a pandas DataFrame or a path, not ndarray"),
        ({"a": frames["east"], "b": frames["east"]}, "count twice"),
        ({"operator": frames["east"]}, "reserved"),
        ({"a": "absent.csv"}, "absent.csv: No such file"),
        ({"a": pd.DataFrame()}, "the frame of a must have from 1"),
    ]:
        with pytest.raises(walkman.BadInput, match=why):
            walkman.fit("y ~ age", data, model="linear")

"""What a site's owner allows, and what leaves a site."""

import struct

import pytest
from pooled import LINEAR, check_pooled, read_rows, write_csv

WARDS = ("--model", "linear", "--target", "y")


@pytest.fixture
def files(files):
    return {name: files[name] for name in ("east", "west")}


def wards(path, names):
    return write_csv(path, ["ward", "y"], [[name, k % 7] for k, name in enumerate(names)])


def test_allow_columns_covers_every_role(net, pair, files):
    pair.start(*files.values(), "--allow-columns", "A,b,c,y")
    for job in [
        ("--model", "logistic", "--target", "sick", "--features", "a"),
        (*LINEAR, "--offset", "sick"),
        (*LINEAR, "--weights", "sick"),
        (*LINEAR, "--l1", "auto", "--fold-column", "sick"),
    ]:
        message = pair.refusal(*job)
        assert "site east" in message and "--allow-columns does not include 'sick'" in message
    for job in ("--model", "linear", "--target", "y"), ("--model", "mean"):
        message = pair.refusal(*job)
        assert "--allow-columns does not include them all" in message and "sick" not in message
    assert pair.link.tokens == []
    check_pooled(net.fit(*LINEAR), files)


def test_min_rows_counts_the_rows_that_are_summed(net, pair, files):
    pair.start(*files.values(), "--min-rows", 40)
    for flags in ("--weights", "sick"), ("--l1", "auto"):
        assert "--min-rows 40" in pair.refusal(*LINEAR, *flags)
    check_pooled(net.fit(*LINEAR), files)


def test_a_rare_level_is_not_named(net, pair, tmp_path):
    east = wards(tmp_path / "e.csv", ["general", "surgery"] * 10 + ["leprosy"] * 2)
    pair.start(east, wards(tmp_path / "w.csv", ["general"] * 9), "--min-level-count", 3)
    assert "--min-level-count 3" in pair.refusal(*WARDS)
    assert b"leprosy" not in pair.sent()
    wards(east, ["general", "surgery"] * 10 + ["leprosy"] * 3)
    assert "ward=leprosy" in [entry["name"] for entry in net.fit(*WARDS)["coefficients"]]
    assert b"leprosy" in pair.sent()


def test_diagonal_only_keeps_cross_products_at_home(net, pair, files):
    pair.start(*files.values(), "--diagonal-only")
    assert "--diagonal-only" in pair.refusal(*LINEAR, "--metric", "full")
    result = net.fit(*LINEAR)
    check_pooled(result, files)
    assert not any("std_error" in entry for entry in result["coefficients"])
    curvatures = [(t.tour.curvature, t.walk.briefing.curvature) for t in pair.link.tokens]
    assert max(len(numbers) for both in curvatures for numbers in both) == 4


@pytest.mark.parametrize("allowed", [False, True])
def test_an_identifier_is_refused_before_any_value_is_sent(net, pair, tmp_path, allowed):
    east = wards(tmp_path / "e.csv", [f"patient-{k}" for k in range(30)])
    west = wards(tmp_path / "w.csv", ["general"] * 9)
    pair.start(east, west, *(["--allow-identifiers"] if allowed else []))
    if allowed:
        assert len(net.fit(*WARDS, "--l2", 1)["coefficients"]) == 31
    else:
        for flags in (), ("--categorical", "ward"):
            assert "looks like an identifier" in pair.refusal(*WARDS, *flags)
        pair.refusal("--model", "logistic", "--target", "ward")
        pair.refusal(*WARDS, "--l1", "auto", "--fold-column", "ward")
    assert (b"patient-" in pair.sent()) == allowed


def test_errors_that_leave_a_site_hold_no_cell(pair, tmp_path):
    rows = "".join(f"{k},{k % 2}\n" for k in range(30))
    east, west = tmp_path / "e.csv", tmp_path / "w.csv"
    for path in east, west:
        path.write_text("a,y\n" + rows)
    pair.start(east, west)
    pair.net.fit(*WARDS)
    for row, model in [
        ("x97531,1", "linear"),
        ("1,x97531", "linear"),
        ("1,97531", "logistic"),
        ("1,-97531", "poisson"),
        ("97531e300,1", "linear"),
        ("1,1,97531", "linear"),
        ('"97531,1', "linear"),
    ]:
        east.write_text(f"a,y\n{rows}{row}\n")
        assert "e.csv" in pair.refusal("--model", model, "--target", "y")
    east.write_text(f"x97531,1\n{rows}")
    assert "e.csv" in pair.refusal(*WARDS)
    assert b"97531" not in pair.sent()


def test_no_cell_is_on_the_wire(net, pair, files):
    pair.start(*files.values())
    check_pooled(net.fit(*LINEAR), files)
    cells = read_rows([files["east"]])[:, :4]
    assert pair.link.tokens[0].survey.survey.target.moments.mean == pytest.approx(
        cells[:, 3].mean()
    )
    for cell in cells.ravel().tolist():
        assert struct.pack("<d", cell) not in pair.sent() and str(cell).encode() not in pair.sent()

"""--report, as headless Chromium builds it."""

import json
import math

import numpy as np
import pytest
from browser import BROWSER, MARKUP, open_page
from harness import BINARY, require, run, run_json, shell
from pooled import LINEAR, estimates, write_csv


def text_of(element):
    return "".join(element.itertext()).strip()


class Report:
    def __init__(self, path):
        require(BROWSER)
        self.page = open_page(path.as_uri(), path.parent)
        self.root = self.page.root
        self.figures = {
            text_of(f.find("figcaption")): f.find("svg") for f in self.root.iter("figure")
        }
        # It stands alone, and nothing in it runs.
        assert {e.tag for e in self.root.iter()}.isdisjoint(
            {"script", "img", "link", "a", "b", "iframe"}
        )

    def sections(self):
        return [text_of(heading) for heading in self.root.iter("h2")]

    def row(self, name, nth=0):
        rows = [[text_of(cell) for cell in row] for row in self.root.iter("tr")]
        return [row[1:] for row in rows if row[0] == name][nth]

    def figure(self, start):
        return next(svg for caption, svg in self.figures.items() if caption.startswith(start))

    def rerun(self, folder):
        script = f'PATH={BINARY.parent}:$PATH; {self.page.text("command")} --json'
        return json.loads(shell("sh", "-c", script, cwd=folder).stdout)


def test_a_logistic_study_has_every_part(files, tmp_path):
    job = (
        "--model",
        "logistic",
        "--formula",
        "sick ~ a + I(b > 0)",
        "--where",
        "c < 0.15",
        "--by-site",
    )
    result = run_json("fit", *files.values(), *job, "--report", tmp_path / "r.html")
    report = Report(tmp_path / "r.html")
    assert report.sections() == [
        "Estimates",
        "Calibration",
        "Site by site",
        "Rows used and lost",
        "Notes",
        "To reproduce it",
    ]
    (note,) = result["notes"]
    assert "the meta-analysis leaves out site west" in note
    assert float(report.row("a")[0]) == pytest.approx(result["coefficients"][1]["estimate"], 1e-5)
    site = result["sites"][1]
    assert report.row("north", 1)[:3] == [site["rows"], "0", site["rows_excluded"]]
    assert len(report.figure("Observed against").findall("circle")) == 10
    assert (
        len(report.figure("a at each site").findall("circle"))
        == 1 + result["coefficients"][1]["heterogeneity"]["sites"]
    )

    # Each dot stands at its ratio, as the axis's own labels have it.
    forest = report.figure("Estimates with")
    ticks = [t for t in forest.iter("text") if t.get("text-anchor") == "middle"][:-1]
    line = np.polyfit(
        [float(t.get("x")) for t in ticks], [math.log(float(t.text)) for t in ticks], 1
    )
    drawn = np.polyval(line, [float(dot.get("cx")) for dot in forest.iter("circle")])
    np.testing.assert_allclose(drawn, estimates(result)[1:], atol=2e-3)
    assert estimates(report.rerun(tmp_path)) == pytest.approx(estimates(result))


def test_the_sites_summary_is_their_meta_analysis_beside_the_crude_fit(tmp_path):
    random = np.random.default_rng(1)
    site = np.arange(400) % 4
    large = random.random(400) < 0.1 + site / 4
    y = 3 * site - large + random.normal(size=400)
    rows = zip(site, np.where(large, ">50", "0-50"), y.tolist(), strict=True)
    data = write_csv(tmp_path / "d.csv", ["site", "size", "y"], rows)
    job = ("--split-by", "site", "--model", "linear", "--formula", "y ~ size", "--by-site")
    c = run_json("fit", data, *job, "--report", tmp_path / "r.html")["coefficients"][1]
    report = Report(tmp_path / "r.html")
    assert c["meta"]["upper"] < 0 < c["lower"] and "size=>" not in text_of(report.root)
    assert text_of(report.root.find(".//li")).startswith("the crude fit")
    forest = report.figure('size = ">50" at each site')
    labels = [t.text for t in forest.iter("text") if t.get("x") == "0.0"]
    assert labels == [*"0123", "(meta-analysis)", "(crude fit, ignoring site)"]
    ticks = [t for t in forest.iter("text") if t.get("text-anchor") == "middle"][:-1]
    line = np.polyfit([float(t.get("x")) for t in ticks], [float(t.text) for t in ticks], 1)
    corners = [float(p.split(",")[0]) for p in forest.find("polygon").get("points").split()[:3]]
    drawn = np.polyval(line, [*corners, float(forest.findall("circle")[-1].get("cx"))])
    expected = [*(c["meta"][key] for key in ("lower", "estimate", "upper")), c["estimate"]]
    np.testing.assert_allclose(drawn, expected, atol=5e-3)


def test_users_text_stays_text(tmp_path):
    random = np.random.default_rng(1)
    levels = [MARKUP, "</svg></pre>'$(touch pwned)"]
    rows = [
        [levels[k % 2], levels[k // 2 % 2], random.normal(), "" if k == 7 else k % 5]
        for k in range(60)
    ]
    data = write_csv(tmp_path / "<i>'s.csv", ["site", MARKUP, "y", "<u>x"], rows)
    quoted = MARKUP.replace("`", "\\`")
    formula = f"y ~ `{quoted}` + `<u>x`"
    job = (
        "--model",
        "linear",
        "--formula",
        formula,
        "--reference",
        f"{MARKUP}={levels[1]}",
        "--by-site",
    )
    result = run_json(
        "fit", data.name, "--split-by", "site", *job, "--report", "r.html", cwd=tmp_path
    )
    report = Report(tmp_path / "r.html")
    assert text_of(report.root.find(".//title")) == "Linear model of y"
    assert text_of(report.root.find(".//code")) == formula
    assert report.row(f'`{quoted}` = "{MARKUP}"') and report.row(MARKUP) and report.row(levels[1])
    assert "<u>x 1" in text_of(report.root.find(".//li"))
    assert estimates(report.rerun(tmp_path)) == pytest.approx(estimates(result))
    assert not (tmp_path / "pwned").exists()

    run(
        "fit",
        data,
        "--split-by",
        "site",
        "--model",
        "describe",
        "--by",
        ".site",
        "--report",
        tmp_path / "t.html",
    )
    table = Report(tmp_path / "t.html")
    assert table.sections()[0] == "Characteristics" and table.row("Rows") == ["60", "30", "30"]
    assert table.row(MARKUP) == ["30 (50.0)", "15 (50.0)", "15 (50.0)"]


def test_submit_and_result_write_it_too(net, files, tmp_path):
    net.start(files)
    result = net.fit(
        *LINEAR, "--l1", "auto", "--l1-grid", "0.5,0.1,0.01", "--report", tmp_path / "a.html"
    )
    net.ask("result", "--report", tmp_path / "b.html")
    assert (tmp_path / "a.html").read_text() == (tmp_path / "b.html").read_text()
    report = Report(tmp_path / "a.html")
    assert len(report.figure("Cross-validation").findall("circle")) == 3
    assert estimates(report.rerun(tmp_path)) == pytest.approx(estimates(result))
    assert (
        "--report needs --wait"
        in run("submit", *net.operator_flags(), *LINEAR, "--report", "r.html", status=2).stderr
    )


def test_a_fit_that_has_not_converged_says_so_first(files, tmp_path):
    job = ("--model", "poisson", "--formula", "I(sick * (a < 1)) ~ b + I(a >= 1)")
    run("fit", *files.values(), *job, "--report", tmp_path / "r.html", status=1)
    report = Report(tmp_path / "r.html")
    assert text_of(report.root.find(".//p[@class='warning']")).startswith("SEPARATED")
    assert report.row("I(a >= 1)=TRUE") == ["-infinite", "", "", "", "", ""]


def test_it_overwrites_neither_data_nor_the_model(files, tmp_path):
    for flags, words in [
        (("--report", files["east"]), "would overwrite the data"),
        (("--report", tmp_path / "no/r.html"), "--report"),
        (("--report", "x", "--out", "./x"), "the same file"),
    ]:
        assert words in run("fit", *files.values(), *LINEAR, *flags, status=2, cwd=tmp_path).stderr

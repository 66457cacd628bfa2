"""Sites that export from different programs get the fit that their CSV files would."""

import csv
import datetime
import io
import struct
import zipfile

import numpy as np
import pytest
import xlwt
from harness import Network, run, run_json
from pooled import write_csv

HEADER = ["dose", "treated", "y"]
JOB = ("--model", "linear", "--target", "y")


def make_rows(seed, count=50):
    random = np.random.default_rng(seed)
    return [
        [round(random.uniform(1, 9), 1), int(random.integers(2)), round(random.normal(), 2)]
        for _ in range(count)
    ]


def write_xls(path, header, rows, styles=()):
    book = xlwt.Workbook(encoding="utf-8")
    hidden = book.add_sheet("Old")
    hidden.visibility = 1
    for i in range(4):
        hidden.write(i // 2, i % 2, i)
    sheet = book.add_sheet("Data")
    shown = [xlwt.easyxf(num_format_str=code) for code in styles or ["General"] * len(header)]
    for i, row in enumerate([header, *rows]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, shown[j])
    book.save(path)
    return path


def write_stata(path, header, rows, labels=()):
    """Format 114, with every variable a float. `labels` are the second's, for the codes 0, 1..."""
    count = len(header)
    sets = ["set" if j == 1 and labels else "" for j in range(count)]

    def fields(texts, width):
        return b"".join(text.encode().ljust(width, b"\0") for text in texts)

    out = struct.pack("<4BHI", 114, 2, 1, 0, count, len(rows)) + bytes(81)
    out += fields(["31 Jan 2024 12:00"], 18) + bytes([254] * count) + fields(header, 33)
    out += bytes(2 * count + 2) + fields(["%9.0g"] * count, 49) + fields(sets, 33)
    out += bytes(81 * count + 5) + b"".join(struct.pack(f"<{count}f", *row) for row in rows)
    if labels:
        codes = range(len(labels))
        numbers = [len(labels), 16 * len(labels), *(16 * k for k in codes), *codes]
        table = struct.pack(f"<{len(numbers)}i", *numbers) + fields(labels, 16)
        out += struct.pack("<i", len(table)) + fields(["set"], 36) + table
    path.write_bytes(out)
    return path


def write_zip(path, header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/rows.csv", text.getvalue())
        archive.writestr("__MACOSX/export/._rows.csv", "\0\5\26\7")
    return path


def check_least_squares(result, rows):
    data = np.array(rows)
    expected = np.linalg.lstsq(np.c_[np.ones(len(data)), data[:, :2]], data[:, 2], rcond=None)[0]
    estimates = [entry["estimate"] for entry in result["coefficients"]]
    assert estimates == pytest.approx(expected, rel=1e-5)


def test_each_site_has_its_own_format(tmp_path):
    writers = [write_csv, write_xls, write_stata, write_zip]
    parts = [make_rows(seed) for seed in range(len(writers))]
    files = [write(tmp_path / f"site{k}", HEADER, parts[k]) for k, write in enumerate(writers)]
    check_least_squares(run_json("fit", *files, *JOB), sum(parts, []))


def test_a_running_agent_reads_stata_and_outlives_a_damaged_file(tmp_path):
    north = write_stata(tmp_path / "north.dta", HEADER, make_rows(1))
    south = write_csv(tmp_path / "south.csv", HEADER, make_rows(2))
    whole = north.read_bytes()
    with Network(tmp_path) as net:
        net.start({"north": north, "south": south})
        check_least_squares(net.fit(*JOB), make_rows(1) + make_rows(2))
        north.write_bytes(whole[:-7])
        refused = run("submit", "--coordinator", net.address, *JOB, "--wait", status=2)
        assert "north.dta is damaged or cut short" in refused.stdout + refused.stderr
        north.write_bytes(whole)
        check_least_squares(net.fit(*JOB), make_rows(1) + make_rows(2))


def test_inspect_shows_labels(tmp_path):
    rows = [[1.1, 0, 0], [2.2, 1, 0], [3.3, 1, 0]]
    file = write_stata(tmp_path / "site.dta", HEADER, rows, labels=["No event", "Event"])
    assert "0 = 'No event' (1), 1 = 'Event' (2)" in run("inspect", file).stdout
    dose, treated, _ = run_json("inspect", file)["columns"]
    assert (dose["lowest"], dose["highest"]) == (1.1, 3.3)
    assert [label["text"] for label in treated["labels"]] == ["No event", "Event"]


def test_an_old_workbook_keeps_the_kinds_of_its_cells(tmp_path):
    header = ["seen", "pressure", "stay", "ok", "twice"]
    styles = ["DD/MM/YYYY", '0 "mmHg"', "[h]:mm", "General", "General"]
    row = [datetime.date(2024, 1, 31), 120, 1.5, False, xlwt.Formula("B2*2")]
    columns = run_json("inspect", write_xls(tmp_path / "a", header, [row], styles), "--sheet", 2)
    *values, twice = columns["columns"]
    assert [c["levels"][0]["name"] for c in values] == ["2024-01-31", "120", "1.5", "FALSE"]
    assert "formula was never calculated" in twice["doubt"]


def test_a_large_old_workbook(tmp_path):
    """Past 7 MB, the container lists its sectors in a chain; the texts span many records."""
    rows = [[f"Пациент {k} " + "ю" * 200, k] for k in range(20_000)]
    file = write_xls(tmp_path / "large.xls", ["who", "k"], rows)
    assert file.stat().st_size > 8_000_000
    who, k = run_json("inspect", file)["columns"]
    assert (who["level_count"], k["highest"]) == ("20000", 19_999)
    assert {level["name"] for level in who["levels"]} <= {row[0] for row in rows}


def test_a_row_of_sums_is_refused_until_it_is_dropped(tmp_path):
    north, south = make_rows(1), make_rows(2)
    files = [
        write_csv(tmp_path / "north.csv", HEADER, north),
        write_xls(tmp_path / "south.xls", HEADER, [*south, np.sum(south, axis=0).tolist()]),
    ]
    refused = run("fit", *files, *JOB, status=2)
    assert "south.xls, line 52" in refused.stdout + refused.stderr
    check_least_squares(run_json("fit", *files, *JOB, "--sum-row", "drop"), north + south)

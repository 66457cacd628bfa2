"""`walkman fit`: dealing files, topologies, bad input, and leaving nothing behind."""

import contextlib
import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import check_no_crash, command, environment, run, run_json, until
from pooled import (
    FEATURES,
    LINEAR,
    check_close,
    check_pooled,
    make_site,
    make_sites,
    pooled_fit,
    read_rows,
    site_rows,
    write_csv,
)

ENDLESS = (*LINEAR, "--tol", 0, "--pace", 20)


class Litter:
    """Finds what one run leaves, by the temporary folder in its environment."""

    def __init__(self, folder):
        self.folder, self.env = folder, {"TMPDIR": folder}

    def processes(self):
        found = []
        for entry in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):
                if f"TMPDIR={self.folder}\0".encode() in (entry / "environ").read_bytes():
                    found.append(int(entry.name))
        return sorted(found)

    def await_sockets(self, count):
        until(lambda: sum(path.is_socket() for path in self.folder.glob("*/*")) == count, "sockets")

    def none(self):
        return not self.processes() and not any(self.folder.iterdir())


@pytest.fixture
def litter(tmp_path_factory):
    return Litter(tmp_path_factory.mktemp("tmp"))


@pytest.mark.parametrize(
    "flags, status", [((), 0), (("--offset", "absent"), 2), (("--max-hops", 5), 3)]
)
def test_nothing_is_left_once_it_returns(files, litter, flags, status):
    run("fit", *files.values(), *LINEAR, *flags, env=litter.env, status=status)
    assert litter.none()


@pytest.mark.parametrize("send", [os.kill, os.killpg])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_nothing_is_left_after_a_signal(net, files, litter, name, send):
    fit = net.spawn(
        "fit", *files.values(), *ENDLESS, env=litter.env, prefix=("env", "--default-signal")
    )
    litter.await_sockets(5)
    assert len(litter.processes()) > 4
    assert all(path.stat().st_mode & 0o077 == 0 for path in litter.folder.iterdir())
    send(fit.pid, signal.Signals[name])
    if name == "SIGKILL":
        until(litter.none, "the clean-up")
    else:
        assert fit.wait() == 3 and "interrupted" in fit.log()
        assert litter.none()


def test_an_agent_that_dies_fails_the_fit(net, files, litter):
    fit = net.spawn("fit", *files.values(), *ENDLESS, env=litter.env)
    litter.await_sockets(5)
    agents = [pid for pid in litter.processes() if pid != fit.pid and os.getpgid(pid) == fit.pid]
    assert len(agents) == 4
    os.kill(agents[0], signal.SIGKILL)
    assert fit.wait() == 1 and re.search(r"agent process of site \w+ ended: Killed", fit.log())
    assert litter.none()


def test_a_terminal_shows_progress_until_ctrl_c(files, litter):
    keyboard, screen = pty.openpty()
    os.set_blocking(keyboard, False)
    words = command("fit", *files.values(), *ENDLESS, prefix=("setsid", "--ctty"))
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], screen)
    fit = subprocess.Popen(words, env=environment(litter.env), **streams)
    shown = bytearray()

    def shows(pattern):
        with contextlib.suppress(BlockingIOError):
            shown.extend(os.read(keyboard, 1 << 16))
        return re.search(pattern, shown)

    try:
        until(lambda: shows(rb"\r\[[# ]+\] +\d+% +[1-9]\d* hops"), "a progress line")
        os.write(keyboard, b"\x03")
        until(lambda: shows(rb"interrupted\r\n") and fit.poll() is not None, "the end")
    finally:
        fit.kill()
        os.close(keyboard)
        os.close(screen)
    check_no_crash(shown.decode())
    assert fit.wait() == 3 and litter.none()


def test_a_pipe_gets_the_table_and_no_progress(files):
    done = run("fit", *files.values(), *LINEAR, "--pace", 5)
    assert done.stderr == "" and "\r" not in done.stdout
    expected = pooled_fit(read_rows(files.values()))
    for name, value in zip(["(intercept)", *FEATURES], expected, strict=True):
        shown = re.search(rf"^ *{re.escape(name)} +(\S+)", done.stdout, re.MULTILINE)
        assert float(shown[1]) == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(
    "flags, sites, used",
    [
        ("--split-by town", {"Ayr": 20, "Ely": 40}, range(60)),
        ("--agents 4", {f"agent-{k}": 15 for k in "1234"}, range(60)),
        ("--agents 7", None, range(60)),
        (
            "--split-by town --agents 4",
            {"Ayr-1": 10, "Ayr-2": 10, "Ely-1": 20, "Ely-2": 20},
            range(60),
        ),
        ("--agents 2 --rows-per-agent 11", {"agent-1": 11, "agent-2": 11}, range(22)),
        ("--rows-per-agent 25", {"agent-1": 25, "agent-2": 25}, range(50)),
        (
            "--split-by town --rows-per-agent 6",
            {"Ayr": 6, "Ely": 6},
            [*range(0, 18, 3), 1, 2, 4, 5, 7, 8],
        ),
    ],
)
def test_one_file_is_dealt_out(tmp_path, flags, sites, used):
    rows = read_rows([make_site(tmp_path / "rows.csv", seed=1, rows=60)])
    table = [[*row[:4], "Ely" if k % 3 else "Ayr"] for k, row in enumerate(rows.tolist())]
    path = write_csv(tmp_path / "all.csv", [*FEATURES, "y", "town"], table)
    drop = () if "--split-by" in flags else ("--drop", "town")
    result = run_json("fit", path, "--model", "linear", "--target", "y", *drop, *flags.split())
    check_close(result, pooled_fit(rows[list(used)]))
    if sites:
        assert site_rows(result) == sites
    else:
        assert sorted(site_rows(result).values()) == [8, 8, 8, 9, 9, 9, 9]


def test_idx_images_take_their_labels_from_a_second_file(tmp_path):
    pixels = np.random.default_rng(0).integers(256, size=(12, 2), dtype=np.uint8)
    (tmp_path / "images").write_bytes(
        b"\0\0\x08\x03\0\0\0\x0c\0\0\0\x01\0\0\0\x02" + pixels.tobytes()
    )
    (tmp_path / "labels").write_bytes(b"\0\0\x08\x01\0\0\0\x0c" + bytes([3, 7, 7] * 4))
    flags = ("--labels", "labels", "--split-by", "label", "--model", "mean")
    result = run_json("fit", "images", *flags, cwd=tmp_path)
    assert site_rows(result) == {"3": 4, "7": 8}
    assert [entry["name"] for entry in result["coefficients"]] == ["x1", "x2"]
    check_close(result, pixels.mean(0))


@pytest.mark.parametrize(
    "topology",
    ["complete", "ring", "star", "grid", "geometric", "random:0.5", "regular:3", "both", "one-way"],
)
def test_every_topology_gives_the_pooled_fit(tmp_path, topology):
    files = make_sites(tmp_path, "pqrstu")
    (tmp_path / "both").write_text("From,To,Weight\np,q\nq,r,2.5\nr,s\ns,t\nt,u,0.1\n", "utf-16")
    (tmp_path / "one-way").write_text("p -> q\nq -> r\nr -> s 3\nr -> p\ns -> t\nt -> u\nu -> p\n")
    result = run_json("fit", *files.values(), *LINEAR, "--topology", topology, cwd=tmp_path)
    check_pooled(result, files)


GOOD = "a,y\n1,0\n2,1\n3,0\n4,1\n"


@pytest.mark.parametrize(
    "second, flags, cause",
    [
        (GOOD, "absent.csv", "absent.csv: No such file"),
        (GOOD, "one.csv", "same file"),
        ("", "", "site two: two.csv is empty"),
        ("a,z\n1,0\n", "", "site two: two.csv has no column 'y'"),
        (GOOD, "--features a,b", "has no column 'b' (--features)"),
        (GOOD, "--drop b", "'b'"),
        (GOOD + "5,2\n", "", "'y' of two.csv has more than 2 classes"),
        ("a,y\n1,1\n2,2\n", "", "3 classes"),
        (GOOD + "inf,1\n", "", "two.csv, line 6, column 'a': the value is not finite"),
        (GOOD + "1e999,1\n", "", "two.csv, line 6, column 'a': the value is not finite"),
        (GOOD + ",1\n", "--missing error", "two.csv, line 6, column 'a': the value is missing"),
        (GOOD, "--topology edges", "not strongly connected; it cuts off two"),
        (GOOD, "--topology slip", "--topology names 'tow', but the sites are one, two"),
        (GOOD, "--topology torus", "--topology must be"),
        (GOOD, "--topology random:2", "random:"),
        (GOOD, "--agents 2", "take one file"),
        (GOOD, "--out one.csv", "would overwrite the data"),
        (GOOD, "--out absent/model.json", "--out absent/model.json: No such file"),
    ],
)
def test_bad_input_is_named(tmp_path, second, flags, cause):
    for name, text in {"one.csv": GOOD, "two.csv": second, "edges": "one -> two\n"}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "slip").write_text("one two\none tow\n")
    job = ("--model", "logistic", "--target", "y")
    done = run("fit", "one.csv", "two.csv", *flags.split(), *job, cwd=tmp_path, status=2)
    assert cause in done.stderr and done.stdout == ""
    assert (tmp_path / "one.csv").read_text() == GOOD


def test_the_table_shows_reference_levels_intervals_and_sites_in_counting_order(tmp_path):
    rows = [[k % 12 + 1, "abc"[k // 12 % 3], k * k % 11] for k in range(72)]
    data = write_csv(tmp_path / "data.csv", ["site", "arm", "y"], rows)
    job = ("fit", data, "--split-by", "site", "--model", "linear", "--target", "y")
    text, level = run(*job).stdout, run_json(*job)["coefficients"][1]
    assert re.search(r"p-value +95% CI\n.*\narm=a +reference\narm=b ", text)
    assert f"{level['lower']:.4g} to {level['upper']:.4g}\narm=c" in text
    assert re.findall(r"^(\d+) +6 ", text, re.MULTILINE) == [str(k) for k in range(1, 13)]

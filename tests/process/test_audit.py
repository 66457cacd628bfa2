"""A site's audit log."""

import json

from harness import run, until
from pooled import LINEAR, make_sites, read_rows


def await_lines(path, count):
    until(lambda: path.read_text().count("\n") >= count, "the audit log")
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_each_job_is_recorded_before_anything_leaves_and_when_it_ends(net, files, tmp_path):
    net.certs, log = tmp_path / "certs", tmp_path / "audit.jsonl"
    run("certs", "--out", net.certs, *files)
    net.start_coordinator(4)
    for name, path in files.items():
        net.start_agent(
            name, path, *(("--audit-log", log, "--min-rows", 10) if name == "west" else ())
        )
    where = 'a > -1e9 | "x\\"\ny" == "z"'
    net.fit("--model", "linear", "--formula", "y ~ a", "--where", where, "--private")
    began, ended = await_lines(log, 2)
    assert (began["event"], began["sent"], ended["event"], ended["reason"]) == (
        "began",
        [],
        "ended",
        "CONVERGED",
    )
    rows = str(len(read_rows([files["west"]])))
    for line in began, ended:
        asked = [
            line[key] for key in ("format_version", "job", "formula", "where", "private", "rows")
        ]
        assert asked == [1, "1", "y ~ a", where, True, rows]
        assert (line["submitter"], line["members"]) == ("operator at 127.0.0.1", list(files))
    assert [sent["kind"] for sent in ended["sent"] if not sent["masked"]] == [
        "survey: names of columns and levels"
    ]
    assert any("curvature" in sent["kind"] and int(sent["bytes"]) > 0 for sent in ended["sent"])

    net.fit(*LINEAR, "--update", "prox")
    sent = await_lines(log, 4)[3]["sent"]
    assert not any(each["masked"] for each in sent)
    assert {"a hash of the file", "its update on a walk"} < {each["kind"] for each in sent}

    net.fit(*LINEAR, "--sites", "east,north")
    net.fit(*LINEAR, "--where", "a > 1e9", status=2)
    [refused] = await_lines(log, 5)[4:]
    assert (refused["job"], refused["event"], refused["sent"]) == ("4", "refused", [])
    assert "--min-rows 10" in refused["reason"]


def test_a_refusal_under_require_private_is_recorded(net, files, tmp_path):
    log = tmp_path / "audit.jsonl"
    net.start_coordinator(1)
    net.start_agent("west", files["west"], "--audit-log", log, "--require-private", 3)
    net.fit(*LINEAR, status=2)
    [line] = await_lines(log, 1)
    assert (line["event"], line["submitter"]) == ("refused", "unauthenticated at 127.0.0.1")
    assert "--require-private 3" in line["reason"]


def test_if_the_log_cannot_be_written_nothing_leaves(pair, tmp_path):
    files = make_sites(tmp_path)
    pair.start(files["east"], files["west"], "--audit-log", "/dev/full")
    assert "site east: its --audit-log cannot be written" in pair.refusal(*LINEAR)
    assert pair.link.tokens == []
    flags = ("--name", "a", "--data", files["east"], "--listen", "127.0.0.1:0")
    done = run(
        "agent", *flags, "--coordinator", pair.net.address, "--audit-log", tmp_path, status=2
    )
    assert "--audit-log: cannot write" in done.stderr

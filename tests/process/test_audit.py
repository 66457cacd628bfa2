"""A site's audit log."""

import json
import signal

import pytest
from harness import run, until
from pooled import LINEAR, make_sites, read_rows
from wire import Client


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
    excluded, refused = await_lines(log, 6)[4:]
    assert (excluded["job"], excluded["event"], excluded["sent"]) == ("3", "excluded", [])
    assert excluded["members"] == ["east", "north"] and "--sites" in excluded["reason"]
    assert excluded["submitter"] == "operator at 127.0.0.1"
    assert (refused["job"], refused["event"], refused["sent"]) == ("4", "refused", [])
    assert "--min-rows 10" in refused["reason"]


def events(lines):
    return [(int(line["job"]), line["event"]) for line in lines]


@pytest.fixture
def log(net, files, tmp_path):
    """West's, in a network that is up."""
    path = tmp_path / "audit.jsonl"
    net.start_coordinator(4)
    for name, data in files.items():
        flags = ("--audit-log", path) if name == "west" else ()
        net.start_agent(name, data, *flags).await_log("registered with")
    return path


def test_jobs_that_follow_at_once_each_have_their_own_ending(net, log):
    client = Client(net.address)
    for _ in range(10):
        client.call("Coordinator.Submit", job={"model": "LINEAR", "target": "y"})
        client.call("Coordinator.GetResult", wait=True)
    lines = await_lines(log, 20)
    assert events(lines) == [(job, event) for job in range(1, 11) for event in ("began", "ended")]
    assert {line["reason"] for line in lines[1::2]} == {"CONVERGED"}


def test_a_site_that_was_frozen_learns_how_its_job_ended_and_what_it_missed(net, log):
    net.ask("submit", *LINEAR, "--pace", 60_000)
    await_lines(log, 1)
    net.agents["west"].signal(signal.SIGSTOP)
    net.ask("cancel")
    job = ("--model", "linear", "--formula", "y ~ a", "--where", "--b > -1e9")
    for _ in range(3):
        net.fit(*job, "--private", "--sites", "south,east,north")
    net.agents["west"].signal(signal.SIGCONT)
    net.fit(*LINEAR)
    lines = await_lines(log, 7)
    assert events(lines)[1:6] == [(1, "ended"), *((k, "excluded") for k in (2, 3, 4)), (5, "began")]
    assert lines[1]["reason"] == "CANCELLED: cancelled by the operator"
    for line in lines[2:5]:
        asked = [line[key] for key in ("format_version", "formula", "where", "private", "members")]
        assert asked == [1, "y ~ a", "--b > -1e9", True, ["east", "north", "south"]]


def test_a_site_that_was_down_records_each_job_that_left_it_out_once(net, files, log):
    without = (*LINEAR, "--sites", "east,north")
    net.fit(*without)
    await_lines(log, 1)
    for jobs in 0, 2:
        assert net.agents["west"].stop() == 0
        for _ in range(jobs):
            net.fit(*without)
        net.start_agent("west", files["west"], "--audit-log", log)
        net.await_agent("west", lambda status, jobs=jobs: int(status["job"]) == 1 + jobs)
    net.fit(*LINEAR)
    expected = [(1, "excluded"), (2, "excluded"), (3, "excluded"), (4, "began"), (4, "ended")]
    assert events(await_lines(log, 5)) == expected


def test_a_site_whose_log_was_rotated_while_it_was_down_warns_of_the_gap(net, files, log):
    without = (*LINEAR, "--sites", "east,north")
    net.fit(*without)
    await_lines(log, 1)
    assert net.agents["west"].stop() == 0
    assert "may lack" not in net.agents["west"].log()
    log.rename(log.with_suffix(".old"))
    for _ in range(2):
        net.fit(*without)
    west = net.start_agent("west", files["west"], "--audit-log", log)
    west.await_log("--audit-log may lack jobs before job 3")
    assert events(await_lines(log, 1)) == [(3, "excluded")]


@pytest.mark.parametrize("later", [2, 3, 4])
def test_a_site_that_was_down_while_jobs_were_numbered_anew_records_all(net, files, log, later):
    for _ in range(3):
        net.fit(*LINEAR, "--sites", "east,north")
    await_lines(log, 3)
    assert net.agents["west"].stop() == 0
    net.coordinator.kill()
    net.start_coordinator(3)
    for name in "east", "north", "south":
        net.coordinator.await_log(f"{name} registered")
    for _ in range(later):
        net.fit(*LINEAR, "--sites", "east,south")
    west = net.start_agent("west", files["west"], "--audit-log", log)
    west.await_log("--audit-log may lack jobs after job 3")
    lines = await_lines(log, 3 + later)[3:]
    assert events(lines) == [(job, "excluded") for job in range(1, later + 1)]
    assert all(line["members"] == ["east", "south"] for line in lines)


def test_a_job_that_the_coordinator_has_lost_is_not_taken_for_the_next(net, log):
    for count in 1, 3:
        net.ask("submit", *LINEAR, "--pace", 60_000)
        await_lines(log, count)
        net.coordinator.kill()
        net.start_coordinator(4)
        assert await_lines(log, count + 1)[-1]["reason"] == "the coordinator no longer has the job"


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
    # Nor does the reason for a refusal, which says something of the rows.
    pair.refusal(*LINEAR, "--where", "a")
    assert b"true or false" not in pair.sent()
    flags = ("--name", "a", "--data", files["east"], "--listen", "127.0.0.1:0")
    done = run(
        "agent", *flags, "--coordinator", pair.net.address, "--audit-log", tmp_path, status=2
    )
    assert "--audit-log: cannot write" in done.stderr

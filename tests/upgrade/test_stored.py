"""Files that each release wrote open whole. stored.py made them."""

import json
import re
import shutil
import ssl
import time
from pathlib import Path

import numpy as np
import pytest
from compare import check_holds, check_same_fit, check_same_result
from harness import run, run_json, shell, until
from releases import COMMITS
from stored import (
    MODELS,
    RESULTS,
    SITES,
    fit_sites,
    network,
    read_state,
    run_audited_jobs,
    start_agents,
)
from wire import Client, Code

RELEASES = [Path(__file__).parent / version for version in COMMITS]
since_0_2_0 = pytest.mark.parametrize("stored", RELEASES[1:], ids=lambda folder: folder.name)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request):
    return request.param


@pytest.fixture
def model(stored):
    return json.loads((stored / "model.json").read_text())


@pytest.fixture
def reopen(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: network(shutil.copytree(stored / name, tmp_path / name), tmp_path)


def test_a_coordinator_has_its_members_and_both_results_and_takes_another_job(
    reopen, stored, model
):
    with reopen("finished") as net:
        net.start_coordinator(len(SITES), "--topology", "ring", state=True)
        assert tuple(agent["name"] for agent in net.ask("status")["agents"]) == SITES
        check_same_result(net.ask("result"), model)
        earlier = json.loads((stored / "earlier-result.json").read_text())
        check_same_result(net.ask("result", "--job", 1), earlier)
        start_agents(net, stored)
        again = net.fit("--job-file", stored / "study.job")
        assert again["job"] == "3"
        check_same_fit(again, model)
        check_same_result(net.ask("result", "--job", 2), model)


def test_agents_have_the_result_without_a_coordinator(reopen, stored, model):
    with reopen("finished") as net:
        start_agents(net, stored)
        for name in SITES:
            net.await_agent(name, lambda status: status["job"] == "2")
            check_same_result(net.ask_agent("result", name), model)


def test_a_job_under_way_goes_on_from_its_checkpoint_and_finishes(reopen, stored, model):
    saved = [read_state(stored / "under-way" / name / "agent", "AgentState") for name in SITES]
    with reopen("under-way") as net:
        net.start_coordinator(len(SITES), state=True)
        start_agents(net, stored)
        result = net.result()
        check_same_fit(result, model)
        assert not any("changed" in note for note in result["notes"])
        end = read_state(net.state_dir("coordinator") / "coordinator", "CoordinatorState")
    before, after = saved[0].tasks[0], end.job.record.outcome
    assert after.task == before.task
    assert after.end.course.started == before.checkpoint.course.started
    assert after.end.course.tours > before.checkpoint.course.tours > 0


def check_predicts(saved, rows, predictions):
    def numbers(text):
        return np.genfromtxt(text.splitlines(), skip_header=1)

    now, then = run("predict", saved, rows).stdout, predictions.read_text()
    assert now.splitlines()[0] == "prediction" and now.count("NA") == then.count("NA")
    np.testing.assert_allclose(numbers(now), numbers(then), rtol=1e-13)


def test_a_saved_model_predicts_what_it_did(stored):
    assert (stored / "predictions.csv").read_text().count("NA") == 1
    check_predicts(stored / "model.json", stored / "east.csv", stored / "predictions.csv")


def test_a_job_file_means_what_it_did(stored, model):
    sites = (stored / f"{name}.csv" for name in SITES)
    check_same_fit(run_json("fit", *sites, "--job-file", stored / "study.job"), model)


@since_0_2_0
def test_the_files_are_of_every_format_and_of_that_release(stored):
    results = [json.loads(path.read_text()) for path in stored.rglob("*.json")]
    assert {result["format_version"] for result in results} == {1, 2, 3}
    assert {result["version"] for result in results} == {stored.name}
    states = (*stored.glob("*/*/agent"), *stored.glob("*/coordinator/[cj]o[ob]*"))
    assert {path.read_bytes().split()[1] for path in states} == {b"1", b"2"}


@since_0_2_0
@pytest.mark.parametrize("name", MODELS | RESULTS)
def test_each_kind_of_result_shows_predicts_and_is_written_as_it_was(stored, name, tmp_path):
    saved = stored / f"models/{name}.json"
    then = json.loads(saved.read_text())
    check_holds(run_json("show", saved, status=None), then)
    run("show", saved, "--report", tmp_path / "report.html", status=None)
    assert "<table" in (tmp_path / "report.html").read_text()
    if name in MODELS:
        check_predicts(saved, stored / "east.csv", saved.with_suffix(".csv"))
    now = fit_sites(stored, *(MODELS | RESULTS)[name])
    # The release promised quartiles only to within a hundredth of the standard deviation.
    for row, later in zip(then["description"], now["description"], strict=True):
        for key in {"q1", "median", "q3"} & row.keys():
            assert later[key] == pytest.approx(row.pop(key), abs=row["sd"] / 100)
    check_same_fit(now, then)


@since_0_2_0
def test_a_private_job_under_way_finishes_with_new_keys(reopen, stored):
    with reopen("private") as net:
        saved = read_state(net.state_dir("coordinator") / "coordinator", "CoordinatorState")
        assert saved.job.record.tasks
        net.start_coordinator(len(SITES), state=True)
        start_agents(net, stored)
        result = net.result()
    check_same_fit(result, json.loads((stored / "models/private.json").read_text()))
    assert not any("changed" in note for note in result["notes"])


def figures_in(line):
    """A question may gain sums, but no kind of figure loses its name or its mask."""
    assert all(sent.keys() >= {"messages", "bytes"} for sent in line["sent"])
    return {
        (name, sent["masked"]) for sent in line["sent"] for name in re.split("[:,] ", sent["kind"])
    }


@since_0_2_0
def test_an_audit_log_is_appended_to_with_lines_that_say_the_same(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before, log = (stored / "audit.jsonl").read_text(), tmp_path / "audit.jsonl"
    log.write_text(before)
    run_audited_jobs(stored, log, tmp_path)
    assert log.read_text().startswith(before)
    then, now = (
        [json.loads(line) for line in text.splitlines()]
        for text in (before, log.read_text().removeprefix(before))
    )
    assert {line["event"] for line in then} == {"began", "ended", "refused"}
    for new, old in zip(now, then, strict=True):
        check_holds(new, old, ignore=("time", "sent", "reason"))
        assert new["reason"] == old["reason"] or "--min-rows 10" in new["reason"]
        assert figures_in(old) <= figures_in(new)


@since_0_2_0
def test_certificates_and_their_revocations_hold_and_can_be_added_to(stored, net, tmp_path):
    dates = shell("openssl", "x509", "-noout", "-dates", "-in", stored / "certs/east/cert.pem")
    first, last = (
        ssl.cert_time_to_seconds(line.split("=")[1]) for line in dates.stdout.splitlines()
    )
    assert first < time.time() < last, "the certificates are out of date; see certs/README.md"
    net.certs = certs = shutil.copytree(stored / "certs", tmp_path / "certs")
    net.start({name: stored / f"{name}.csv" for name in SITES})
    then = json.loads((stored / "models/private.json").read_text())
    check_same_fit(net.fit(*MODELS["private"]), then)

    run("certs", "--out", certs, "later")
    assert (
        Client(net.address, "coordinator", certs / "later").call("Coordinator.GetStatus").job == 1
    )
    refusal = Client(net.address, "coordinator", certs / "guest").refusal("Coordinator.GetStatus")
    assert refusal[0] == Code.PERMISSION_DENIED
    run("certs", "--out", certs, "--revoke", "north")
    until(lambda: not net.agents["north"].running(), "north to be shut out")
    done = run("status", "--coordinator", net.address, "--certs", certs / "guest", status=2)
    assert "cert.pem is revoked" in done.stderr

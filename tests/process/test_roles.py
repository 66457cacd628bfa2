"""What analysts, sites and certificates with no role may do and read."""

import json
import re
import struct

import pytest
from harness import run, run_json, until
from pooled import LINEAR, check_pooled
from wire import Client, Code

ENDLESS = (*LINEAR, "--pace", 60000)


@pytest.fixture
def consortium(net, files, tmp_path):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, "--role", "site", *files)
    run("certs", "--out", net.certs, "--role", "analyst", "alice", "bob")
    run("certs", "--out", net.certs, "guest")
    return net


def start(net, files, *flags):
    net.start_coordinator(len(files), *flags, state=True).await_log("listening")
    for name, path in files.items():
        net.start_agent(name, path, "--audit-log", net.folder / f"{name}.jsonl", state=True)


def call(net, who, verb, *flags, agent=None, status=0):
    """The JSON answer; or the error, if `status` says that there must be one."""
    link = ("--agent", net.agents[agent].address) if agent else ("--coordinator", net.address)
    words = (verb, *link, "--connect-timeout", 60, *net.identity(who), *flags)
    return run(*words, status=status).stderr if status else run_json(*words)


def audit(net, site):
    path = net.folder / f"{site}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def test_an_analyst_has_their_own_jobs_and_no_others(consortium, files):
    net = consortium
    start(net, files)
    result = call(net, "alice", "submit", *LINEAR, "--wait")
    check_pooled(result, files)
    assert result["submitter"] == "alice"
    assert re.fullmatch(r"20\d\d-\d\d-\d\dT\d\d:\d\d:\d\dZ", result["submitted_at"])
    assert audit(net, "east")[0]["submitter"].startswith("alice at 127.")
    net.await_agent("east", lambda status: status["state"] == "CONVERGED")
    for agent in None, "east":
        for reader in "alice", "operator", "west", "guest":
            assert call(net, reader, "result", agent=agent) == result
        assert "job 1 is not bob's" in call(net, "bob", "result", agent=agent, status=1)
    assert "job 1 is not bob's" in call(net, "bob", "result", "--wait", status=1)
    bob = Client(net.address, "coordinator", net.certs / "bob")
    status = bob.call("Coordinator.GetStatus", with_result=True, with_history=True)
    assert len(status.agents) == 4 and not (status.model or status.history)
    assert not (status.HasField("result") or status.tol or status.progress)
    assert call(net, "bob", "status", agent="east")["fingerprint"] == "0"
    assert call(net, "alice", "status", agent="east")["fingerprint"] != "0"
    assert bob.refusal("Coordinator.GetResult", brief=True)[0] == Code.PERMISSION_DENIED

    call(net, "alice", "submit", *ENDLESS)
    assert "may cancel only their own" in call(net, "bob", "cancel", status=1)
    assert bob.refusal("Coordinator.GetResult", wait=True)[0] == Code.PERMISSION_DENIED
    assert "job 2 is not bob's" in call(net, "bob", "result", "--wait", status=1)
    for who, words in ("alice", ("remove", "west")), ("west", ("cancel",)):
        assert "needs the certificate of 'operator'" in call(net, who, *words, status=1)
    call(net, "alice", "cancel")
    assert net.ask("status")["message"] == "cancelled by alice"

    net.coordinator.kill()
    net.start_coordinator(len(files), state=True)
    assert call(net, "alice", "result", "--job", 1) == result
    assert "job 1 is not bob's" in call(net, "bob", "result", "--job", 1, status=1)


def test_an_analyst_cannot_join_and_a_certificate_with_no_role_still_can(consortium, files):
    net = consortium
    net.start_coordinator(1).await_log("listening")
    agent = net.start_agent("alice", files["east"])
    assert agent.wait() == 2 and "analyst" in agent.log()
    alice = Client(net.address, "coordinator", net.certs / "alice")
    member = {"name": "alice", "address": "relay/alice", "life": 1}
    code, text = alice.refusal("Coordinator.Sync", member=member, status={"name": "alice"})
    assert code == Code.PERMISSION_DENIED and "is an analyst's" in text
    attach = alice.channel.stream_stream("/walkman.v1.Relay/Attach")(iter([b""]), timeout=60)
    assert attach.code() == Code.PERMISSION_DENIED
    status = net.ask("status")
    assert status["agents"] == [] and [r["name"] for r in status["refusals"]] == ["alice"]
    net.start_agent("guest", files["east"])
    check_pooled(net.fit(*LINEAR), {"guest": files["east"]})


def test_under_restrict_results_a_site_gets_no_figure_of_a_job_without_it(consortium, files):
    net = consortium
    start(net, files, "--restrict-results")
    net.fit(*LINEAR)
    until(lambda: len(audit(net, "west")) == 2)
    job = (*LINEAR, "--sites", "east,north", "--wait")
    result = call(net, "alice", "submit", *job)
    for name in "east", "west":
        net.await_agent(name, lambda s: (s["job"], s["state"]) == ("2", "CONVERGED"))
    assert call(net, "east", "result") == call(net, "north", "result", agent="east") == result
    for who, agent in ("west", None), ("guest", None), ("west", "east"), ("operator", "west"):
        assert "took no part in job 2" in call(net, who, "result", agent=agent, status=1)
    assert call(net, "west", "result", "--job", 1)["agents"] == 4
    net.agents["west"].stop()
    net.agents["east"].stop()
    figure = struct.pack("<d", result["objective"])
    for name, has_it in ("east", True), ("west", False):
        assert (figure in (net.state_dir(name) / "agent").read_bytes()) == has_it

    # It still learns enough of the jobs that it missed for its audit log.
    net.start_agent("east", files["east"])
    for _ in range(2):
        call(net, "bob", "submit", *job)
    net.start_agent("west", files["west"], "--audit-log", net.folder / "west.jsonl", state=True)
    lines = until(lambda: len(lines := audit(net, "west")) == 5 and lines)
    assert [(line["event"], line["submitter"].split()[0]) for line in lines[2:]] == [
        ("excluded", who) for who in ("alice", "bob", "bob")
    ]


def test_restrict_results_needs_certificates(net):
    flags = ("--agents", 1, "--listen", net.address, "--restrict-results")
    assert "--restrict-results needs --certs" in run("coordinator", *flags, status=2).stderr

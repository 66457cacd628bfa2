"""Agents and the coordinator die, freeze and come back; the answer stays the pooled one."""

import os
import signal
import time
from pathlib import Path

import pytest
from harness import free_address, run_json, until
from pooled import (
    LINEAR,
    LOGISTIC,
    check_close,
    check_pooled,
    pooled_lasso,
    read_rows,
)
from stall import rank
from wire import Client, Code


@pytest.mark.parametrize("victim", ["holder", "other"])
@pytest.mark.parametrize("restart", ["with its state", "without its state", "at a new address"])
def test_a_killed_agent_comes_back(net, stall, victim, restart):
    stall.begin(*LOGISTIC, state=True)
    name = stall.holder()
    if victim == "other":
        name = min(set(stall.files) - {name})
    net.agents[name].kill()
    moved = free_address() if restart == "at a new address" else None
    stall.start(name, state=restart == "with its state", address=moved)
    stall.finish()
    stall.check_resumed()


def test_each_agent_is_killed_in_turn_while_the_token_moves(net, files):
    net.start(files, "--topology", "ring")
    net.ask("submit", *LOGISTIC, "--pace", 50)
    for name, path in files.items():
        net.await_agent(name, lambda s: int(s["visits"]) > 1 or s["state"] == "CONVERGED")
        net.agents[name].kill()
        net.start_agent(name, path)
    check_pooled(net.result(), files)


def test_a_frozen_holder_is_named_and_its_stale_token_does_no_harm(net, stall):
    stall.begin()
    name = stall.holder()
    net.agents[name].signal(signal.SIGSTOP)
    stall.link.mend()
    status = net.await_status(
        lambda s: name in [a["name"] for a in s["agents"] if not a["reachable"]]
    )
    assert status["state"] == "RUNNING" and name in status["waiting_for"]
    epoch = rank(stall.before[-1].epoch)
    until(lambda: rank(stall.link.tokens[-1].epoch) > epoch, "a second token")
    net.agents[name].signal(signal.SIGCONT)
    stall.finish()
    stall.check_resumed()


def test_a_cut_link_that_mends_needs_nobody_restarted(net, stall):
    stall.begin()
    status = net.await_status(lambda status: status["message"] == "waiting for west")
    assert (status["state"], status["waiting_for"]) == ("RUNNING", ["west"])
    stall.finish()


def test_the_walk_recovers_a_lost_token_and_ends_without_the_coordinator(net, stall):
    stall.begin(state=True)
    waiter = net.spawn("result", *net.operator_flags(), "--wait")
    waiter.await_log("waiting for west")
    net.coordinator.kill()
    name = stall.holder()
    net.agents[name].kill()
    stall.start(name)
    stall.link.mend()

    def ended(name):
        return net.ask_agent("status", name)["state"] == "CONVERGED"

    last = until(lambda: next(filter(ended, stall.files), None), "the walk to end")
    check_pooled(net.ask_agent("result", last), stall.files)
    stall.check_resumed()

    # The result must outlast the only agent that has it, too.
    net.agents[last].kill()
    stall.start(last)
    net.start_coordinator(4, state=True)
    assert stall.finish()["job"] == "1"
    assert waiter.wait() == 0


def test_a_coordinator_keeps_its_results_and_its_numbering(net, files):
    net.start(files, state=True)
    results = [net.fit(*LINEAR), net.fit(*LOGISTIC)]
    net.coordinator.kill()
    net.start_coordinator(4, state=True)
    assert [net.ask("result", "--job", job) for job in (1, 2)] == results
    third = net.fit(*LINEAR)
    assert third["job"] == "3"
    check_pooled(third, files)


def test_a_coordinator_with_no_state_forgets_the_job_and_takes_a_new_one(net, stall):
    stall.begin(*LOGISTIC)
    waiter = net.spawn("result", *net.operator_flags(), "--wait")
    waiter.await_log("waiting for west")
    net.coordinator.kill()
    net.start_coordinator(4)
    assert waiter.wait() == 1 and "has lost job 1" in waiter.log()
    net.ask("submit", *LINEAR)
    assert stall.finish()["model"] == "linear"


def test_a_cancelled_job_leaves_no_token(net, stall):
    stall.begin(*LINEAR, "--tol", 0)
    stall.link.mend()
    until(lambda: len(stall.link.tokens) > 20)
    net.ask("cancel")
    assert net.result(status=3)["state"] == "CANCELLED"
    for name in stall.files:
        assert net.await_agent(name, lambda status: status["state"] == "CANCELLED")["tasks"] == []
        code, _ = Client(net.agents[name].address).refusal(
            "Agent.ReceiveToken", stall.link.tokens[-1]
        )
        assert code == Code.UNAVAILABLE
    net.ask("submit", *LINEAR)
    stall.finish()
    jobs = [token.job for token in stall.link.tokens]
    assert jobs == sorted(jobs)


def test_sigterm_hands_the_token_on(net, files):
    pair = {name: files[name] for name in ("east", "west")}
    net.start(pair)
    net.ask("submit", *LINEAR, "--pace", 60_000)
    net.await_agent("east", lambda status: any(t["passed_to"] for t in status["tasks"]))
    net.await_agent("west", lambda status: status["state"] == "RUNNING")
    assert net.agents["east"].stop() == 0
    assert net.ask_agent("status", "west")["visits"] == "1"
    assert net.coordinator.stop() == 0


def test_a_holder_that_cannot_hand_on_still_stops_cleanly(net, stall):
    stall.begin(state=True)
    name = stall.holder()
    assert net.agents[name].stop() == 0
    stall.start(name)
    stall.finish()
    stall.check_resumed()


def test_cross_validation_survives_a_killed_agent(net, stall):
    job = (*LINEAR, "--l1", "auto", "--folds", 3, "--l1-grid", "1,0.3,0.1,0.03")
    stall.begin(*job, after=40)
    name = stall.holder()
    assert len(net.ask_agent("status", name)["tasks"]) == 3
    net.agents[name].kill()
    stall.start(name)
    stall.link.mend()
    result = net.result()
    check_close(result, pooled_lasso(read_rows(stall.files.values()), result["l1"]))
    calm = run_json("fit", *stall.files.values(), *job)
    assert result["l1"] == calm["l1"]
    curves = [[p["error"] for p in r["cross_validation"]["curve"]] for r in (result, calm)]
    assert len(curves[0]) == 4 and curves[0] == pytest.approx(curves[1], rel=1e-5)


def test_status_and_health_answer_while_the_agent_is_busy(net, files):
    net.start(files)
    # Reading a pipe occupies the thread that solves, for exactly as long as the test wants.
    rows = files["north"].read_text()
    files["north"].unlink()
    os.mkfifo(files["north"])
    net.ask("submit", *LINEAR)
    with files["north"].open("w") as pipe:
        north = Client(net.agents["north"].address)
        # Longer than a neighbour waits for an agent that does not answer.
        while net.ask("status")["seconds"] < 5:
            assert north.call("Health.Check").status == 1  # SERVING
            assert net.ask_agent("status", "north")["visits"] == "0"
            time.sleep(0.5)
        assert all(agent["reachable"] for agent in net.ask("status")["agents"])
        pipe.write(rows)
    result = net.result()
    files["north"].unlink()
    files["north"].write_text(rows)
    check_pooled(result, files)
    assert not any("new epoch" in agent.log() for agent in net.agents.values())


def test_an_idle_agent_sleeps(net, files):
    net.start(files)
    net.fit(*LINEAR)
    net.await_agent("north", lambda status: status["state"] == "CONVERGED")

    def usage():
        """Nanoseconds on a core, and times put on one, over all threads."""
        threads = Path(f"/proc/{net.agents['north'].pid}/task").glob("*/schedstat")
        rows = [path.read_text().split() for path in threads]
        return sum(int(row[0]) for row in rows), sum(int(row[2]) for row in rows)

    def quiet_for_a_second():
        try:
            before = usage()
            time.sleep(1)
            after = usage()
        except OSError:  # A thread has ended.
            return False
        return 0 < before[1] <= after[1] < before[1] + 50 and after[0] - before[0] < 30e6

    until(quiet_for_a_second)

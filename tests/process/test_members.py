"""Sites that go away, are removed, join, or come back with other rows."""

import pytest
from harness import run
from pooled import LINEAR, check_pooled, make_site


def test_a_missing_site_is_named_and_only_remove_leaves_it_out(net, stall):
    stall.begin()
    net.agents["west"].kill()
    status = net.await_status(lambda status: not status["agents"][-1]["reachable"])
    assert (status["state"], status["message"]) == ("RUNNING", "waiting for west")
    assert "UNREACHABLE" in run("status", *net.operator_flags()).stdout
    net.ask("remove", "west")
    del stall.files["west"]
    result = stall.finish()
    assert result["agents"] == 3 and any("west was removed" in note for note in result["notes"])
    check_pooled(net.fit(*LINEAR), stall.files)


def test_a_timeout_names_the_missing_site(net, files):
    net.start(files)
    net.agents["south"].kill()
    net.await_status(lambda status: not status["agents"][2]["reachable"])
    result = net.fit(*LINEAR, "--timeout", 1, status=3)
    assert result["state"] == "TIMEOUT" and result["message"].endswith("waiting for south")
    net.start_agent("south", files["south"])
    check_pooled(net.fit(*LINEAR), files)


def test_removing_the_holder_ends_its_agent_and_it_may_join_again(net, stall, files):
    stall.begin()
    name = stall.holder()
    net.ask("remove", name)
    assert net.agents[name].wait() == 0 and "removed from the network" in net.agents[name].log()
    del stall.files[name]
    stall.finish()
    net.start_agent(name, files[name]).await_log("registered with")
    check_pooled(net.fit(*LINEAR), files)


def test_a_site_that_was_down_when_removed_stops_once_before_it_can_rejoin(net, files):
    net.start(files, state=True)
    net.agents["west"].kill()
    net.ask("remove", "west")
    net.coordinator.kill()
    net.start_coordinator(len(files), state=True)
    assert net.ask("status")["removed"] == ["west"]
    again = net.start_agent("west", files["west"], state=True)
    assert again.wait() == 0 and "removed from the network" in again.log()
    check_pooled(net.fit(*LINEAR), {name: files[name] for name in files if name != "west"})
    net.start_agent("west", files["west"], state=True).await_log("registered with")
    check_pooled(net.fit(*LINEAR), files)


@pytest.mark.parametrize("topology", ["complete", "ring"])
def test_a_site_that_joins_during_the_job_is_counted(net, stall, tmp_path, topology):
    stall.begin(topology=topology)
    stall.files["centre"] = make_site(tmp_path / "centre.csv", seed=9, rows=25)
    stall.start("centre").await_log("registered with")
    result = stall.finish()
    assert result["agents"] == 5 and any("centre joined" in note for note in result["notes"])


@pytest.mark.parametrize("state", [True, False])
def test_a_site_that_comes_back_with_a_changed_file_is_noticed(net, stall, state):
    stall.begin(state=state)
    net.agents["north"].kill()
    make_site(stall.files["north"], seed=7, rows=45)  # As many rows as before.
    stall.start("north")
    assert any("changed" in note for note in stall.finish()["notes"])


def test_a_site_that_rejoined_is_waited_for_again_after_a_restart(net, files):
    west = files.pop("west")
    net.start(files, state=True)
    net.ask("remove", "south")
    assert net.agents["south"].wait() == 0
    net.coordinator.stop()
    net.start_coordinator(3, state=True).await_log("jobs wait for 2 agents, not --agents 3")
    net.start_agent("south", files["south"]).await_log("registered with")
    check_pooled(net.fit(*LINEAR), files)
    net.coordinator.stop()
    net.start_coordinator(4, state=True)
    net.ask("submit", *LINEAR)
    assert net.ask("status")["message"] == "waiting for 1 more of 4 agents to register"
    net.start_agent("west", west)
    check_pooled(net.result(), files | {"west": west})

"""A coordinator and agents started by hand, on TCP ports."""

import json
import socket

import pytest
from harness import free_address, run, run_json, until
from pooled import LINEAR, LOGISTIC, check_pooled
from relay import endpoint


def test_processes_start_in_any_order_and_say_whom_they_wait_for(net, files):
    waiting = f"waiting for the coordinator at {net.address} (nothing is listening there)"
    net.start_agent("west", files["west"]).await_log(waiting)
    submit = net.spawn("submit", *net.operator_flags(), *LINEAR, "--wait", "--json")
    submit.await_log(waiting)
    net.start_coordinator(4)
    for missing, name in [(3, "north"), (2, "east"), (1, "south")]:
        submit.await_log(f"waiting for {missing} more of 4 agents")
        assert net.ask("status")["state"] == "WAITING"
        net.start_agent(name, files[name])
    assert submit.wait() == 0
    check_pooled(json.loads(submit.output()), files)


def test_two_jobs_in_turn_with_results_from_the_coordinator_and_from_agents(net, files):
    net.start(files)
    assert net.ask("status")["state"] == "IDLE"
    first, second = net.fit(*LINEAR), net.fit(*LOGISTIC)
    assert (first["job"], second["job"], second["model"]) == ("1", "2", "logistic")
    check_pooled(first, files)
    check_pooled(second, files)
    assert net.ask("result") == second
    assert net.ask("result", "--job", 1) == first
    assert "there is no job 3" in run("result", *net.operator_flags(), "--job", 3, status=2).stderr
    for name in files:
        net.await_agent(name, lambda status: status["job"] == "2" and not status["tasks"])
    net.coordinator.kill()
    for name in files:
        assert net.ask_agent("result", name) == second


def test_status_follows_the_moving_token(net, files):
    net.start(files)
    net.ask("submit", *LINEAR, "--tol", 0, "--pace", 10)
    watch = net.spawn("status", *net.operator_flags(), "--watch", "--json")
    early = net.await_status(lambda status: all(int(a["visits"]) for a in status["agents"]))
    later = net.await_status(lambda status: int(status["hops"]) > int(early["hops"]))
    assert later["state"] == "RUNNING"
    assert [(a["name"], a["reachable"]) for a in later["agents"]] == [(n, True) for n in files]

    north = net.ask_agent("status", "north")
    assert (north["name"], north["state"]) == ("north", "RUNNING")
    net.await_agent("north", lambda status: int(status["visits"]) > int(north["visits"]))
    assert "Job 1 (linear): RUNNING" in run("status", *net.operator_flags()).stdout
    assert "Agent north: RUNNING" in run("status", "--agent", net.agents["north"].address).stdout
    assert net.ask("result", status=3)["state"] == "RUNNING"
    busy = run("submit", *net.operator_flags(), *LINEAR, status=2)
    assert "job 1 has not ended" in busy.stderr

    until(watch.output)
    net.ask("cancel")
    assert watch.wait() == 0
    states = [json.loads(line)["state"] for line in watch.output().splitlines()]
    assert (states[0], states[-1]) == ("RUNNING", "CANCELLED")


def test_a_bad_job_leaves_the_network_ready_for_the_next(net, files):
    net.start(files)
    refused = net.fit("--model", "linear", "--target", "height", status=2)
    assert refused["state"] == "BAD_INPUT" and "no column 'height'" in refused["message"]
    check_pooled(net.fit(*LINEAR), files)


def test_a_job_reads_the_file_afresh(net, files):
    net.start(files)
    net.fit(*LINEAR)
    files["north"].write_text("".join(files["north"].read_text().splitlines(True)[:20]))
    check_pooled(net.fit(*LINEAR), files)


def test_free_ports_and_unix_sockets_mix(net, files, tmp_path):
    net.start_coordinator(4)
    addresses = ["127.0.0.1:0", "localhost:0", "unix:" + str(tmp_path / "a b%"), free_address()]
    for (name, path), address in zip(files.items(), addresses, strict=True):
        net.start_agent(name, path, address=address)
    check_pooled(net.fit(*LINEAR), files)


def test_a_port_in_use_is_refused(net, files):
    taken = free_address()
    with socket.create_server(endpoint(taken), reuse_port=True):
        net.address = taken
        for server in net.start_coordinator(1), net.start_agent("a", files["east"], address=taken):
            assert server.wait() == 2
            assert f"--listen {taken}: Address already in use" in server.log()


def test_a_duplicate_name_is_refused_and_the_first_agent_keeps_it(net, files):
    net.start(files)
    first = net.agents["north"]
    second = net.start_agent("north", files["south"], address=free_address())
    assert second.wait() == 2
    assert f"'north' is in use by the agent at {first.address}" in second.log()
    check_pooled(net.fit(*LINEAR), files)


def test_an_agent_exits_with_2_only_if_starting_it_again_cannot_help(net, files, tmp_path):
    reserved = net.start_agent("coordinator", files["east"])
    assert reserved.wait() == 2 and "'coordinator' is reserved" in reserved.log()

    late = tmp_path / "mount/east.csv"
    early = net.start_agent("east", late)
    assert early.wait() == 1 and "mount/east.csv: No such file" in early.log()
    late.parent.mkdir()
    net.start({"east": files["east"].rename(late)})
    check_pooled(net.fit(*LINEAR), {"east": late})

    net.address = net.agents["east"].address
    astray = net.start_agent("west", files["west"])
    assert astray.wait() == 2
    assert f"{net.address}: another kind of server is listening there" in astray.log()


@pytest.mark.parametrize("verb", [["status"], ["result"], ["cancel"], ["submit", *LINEAR]])
def test_a_command_gives_up_on_an_absent_coordinator(net, verb):
    done = run(*verb, "--coordinator", net.address, "--connect-timeout", 0, status=1)
    assert f"cannot reach the coordinator at {net.address}: nothing is listening" in done.stderr


def test_commands_with_nothing_to_act_on(net, files):
    net.start({"east": files["east"]})
    agent = net.agents["east"].address
    for words, cause in [
        (("result", *net.operator_flags()), "no job has been submitted"),
        (("result", "--agent", agent), "no job has been submitted"),
        (("cancel", *net.operator_flags()), "no job has been submitted"),
        (("remove", "west", *net.operator_flags()), "no agent is named 'west'"),
        (("remove", "east", *net.operator_flags()), "the only agent"),
        (("status", "--coordinator", agent), "is not a Walkman coordinator"),
        (("status", "--agent", net.address), "is not a Walkman agent"),
    ]:
        assert cause in run(*words, status=2).stderr
    assert run_json("status", env={"WALKMAN_COORDINATOR": net.address})["state"] == "IDLE"
    check_pooled(net.fit(*LINEAR), {"east": files["east"]})


def test_an_edge_file_names_who_is_awaited_and_who_may_register(net, files, tmp_path):
    edges = tmp_path / "edges.txt"
    edges.write_text("east -> north\nnorth -> west\nwest -> east\n")
    net.start_coordinator(3, "--topology", edges)
    stranger = net.start_agent("south", files.pop("south"))
    assert stranger.wait() == 2 and "has no edge for 'south'" in stranger.log()
    net.start_agent("east", files["east"])
    net.await_status(lambda status: status["message"].endswith("among north, west"))
    late = net.fit(*LINEAR, "--timeout", 0.1, status=3)
    assert late["state"] == "TIMEOUT" and "north, west" in late["message"]
    for name in "north", "west":
        net.start_agent(name, files[name])
    check_pooled(net.fit(*LINEAR), files)
    cut = run("remove", "north", *net.operator_flags(), status=2)
    assert "not strongly connected" in cut.stderr

"""Links that fail between separate hosts, and what may cross them in plaintext."""

from harness import run, run_json, until
from hosts import HOSTS
from pooled import LINEAR, check_pooled


def start(net, hosts, files, *flags, topology="complete", hub=()):
    """Agents listen on every interface, so the coordinator must work out their addresses."""
    net.address = f"{hosts.ip('coordinator')}:7000"
    hub = ("--topology", topology, *flags, *hub)
    net.start_coordinator(len(files), *hub, **hosts.on("coordinator"))
    for name, path in files.items():
        net.start_agent(name, path, *flags, address="0.0.0.0:7001", **hosts.on(name))


def test_mutual_tls_through_a_partition_that_heals_and_a_link_that_stays_cut(
    hosts, net, files, tmp_path
):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files)
    # The token starts at east, and goes to west first.
    (tmp_path / "edges").write_text("east north\nnorth south\nsouth west\nwest east 1e6\n")
    start(net, hosts, files, topology=tmp_path / "edges", hub=["--no-relay"])
    desk = hosts.on("coordinator")
    net.ask("submit", *LINEAR, "--update", "prox", "--pace", 80, **desk)
    north = ("status", "--agent", f"{hosts.ip('north')}:7001", *net.identity("operator"))
    until(lambda: int(run_json(*north, "--connect-timeout", 60, **desk)["visits"]) > 1)
    hosts.cut(HOSTS[:3], HOSTS[3:])
    hosts.cut(HOSTS[3:], HOSTS[:3])
    status = net.await_status(lambda s: sum(a["reachable"] for a in s["agents"]) == 2, **desk)
    assert status["state"] == "RUNNING" and {"south", "west"} <= set(status["waiting_for"])
    hosts.heal()
    check_pooled(net.result(**desk), files)

    earlier = len(net.agents["east"].log())
    hosts.cut(["east"], ["west"], port=7001)
    check_pooled(net.fit(*LINEAR, **desk), files)
    assert f"waiting for west at {hosts.ip('west')}:7001" in net.agents["east"].log()[earlier:]


def test_plaintext_leaves_a_host_only_with_insecure(hosts, net, files):
    hub, east = f"{hosts.ip('coordinator')}:7000", f"{hosts.ip('east')}:7001"
    near = "127.0.0.1:7000"
    agent = ("agent", "--name", "east", "--data", files["east"])
    for words in [
        ("coordinator", "--agents", 1, "--listen", east),
        ("coordinator", "--agents", 1, "--listen", "0.0.0.0:7000"),
        (*agent, "--coordinator", hub, "--listen", "127.0.0.1:0"),
        (*agent, "--coordinator", near, "--listen", east),
        (*agent, "--coordinator", near, "--listen", "127.0.0.1:0", "--advertise", east),
        ("submit", "--coordinator", hub, *LINEAR),
        ("status", "--agent", east),
    ]:
        assert "is not loopback; give --certs" in run(*words, status=2, **hosts.on("east")).stderr

    # One party's --insecure does not speak for another.
    net.spawn("coordinator", "--agents", 1, "--listen", near, **hosts.on("east"))
    flags = ("--coordinator", near, "--listen", east, "--insecure")
    assert "is not loopback" in run(*agent, *flags, status=2, **hosts.on("east")).stderr

    start(net, hosts, files, "--insecure")
    check_pooled(net.fit(*LINEAR, "--insecure", **hosts.on("north")), files)

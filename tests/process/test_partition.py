"""Each party on a host of its own: network namespaces on a bridge that leads nowhere else."""

import contextlib
import subprocess

import pytest
from harness import run, run_json, until
from pooled import LINEAR, check_pooled

HOSTS = ("coordinator", "east", "north", "south", "west")


class Hosts:
    def __init__(self, stack):
        self._pids = {name: self._make_namespace(stack) for name in ("switch", *HOSTS)}
        self._shell("switch", "ip link add bridge0 up type bridge")
        for name in HOSTS:
            cable = f"ip link add name v{name} type veth peer name eth0 netns {self._pids[name]}"
            self._shell("switch", f"{cable}; ip link set v{name} master bridge0 up")
            address = f"ip address add {self.ip(name)}/24 dev eth0"
            self._shell(name, f"{address}; ip link set eth0 up; ip link set lo up")

    @staticmethod
    def _make_namespace(stack):
        """It lasts until its keeper's input closes."""
        words = ["unshare", "--net", "sh", "-c", "echo made && exec cat"]
        keeper = subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if not stack.enter_context(keeper).stdout.readline():
            pytest.skip("these hosts need the privilege to make network namespaces")
        return keeper.pid

    def _shell(self, name, script):
        subprocess.run([*self.on(name)["prefix"], "sh", "-ec", script], check=True)

    def ip(self, name):
        return f"10.77.0.{HOSTS.index(name) + 1}"

    def on(self, name):
        return {"prefix": ("nsenter", "--net", "--target", str(self._pids[name]))}

    def cut(self, callers, callees, port="1-65535"):
        """Drops packets in silence, as a broken link does."""
        sources = ", ".join(map(self.ip, callers))
        rule = f"ip saddr {{ {sources} }} tcp dport {port} drop"
        table = f"table ip cuts {{ chain in {{ type filter hook input priority 0; {rule}; }}; }}"
        for name in callees:
            self._shell(name, f"echo '{table}' | nft -f -")

    def heal(self):
        for name in HOSTS:
            self._shell(name, "nft flush ruleset")


@pytest.fixture
def hosts():
    with contextlib.ExitStack() as stack:
        yield Hosts(stack)


def start(net, hosts, files, *flags, topology="complete"):
    """Agents listen on every interface, so the coordinator must work out their addresses."""
    net.address = f"{hosts.ip('coordinator')}:7000"
    net.start_coordinator(len(files), "--topology", topology, *flags, **hosts.on("coordinator"))
    for name, path in files.items():
        net.start_agent(name, path, *flags, address="0.0.0.0:7001", **hosts.on(name))


def test_mutual_tls_through_a_partition_that_heals_and_a_link_that_stays_cut(
    hosts, net, files, tmp_path
):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files)
    # The token starts at east, and goes to west first.
    (tmp_path / "edges").write_text("east north\nnorth south\nsouth west\nwest east 1e6\n")
    start(net, hosts, files, topology=tmp_path / "edges")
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

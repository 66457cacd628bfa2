"""Each party on a host of its own: network namespaces on a bridge that leads nowhere else."""

import subprocess

import pytest

HOSTS = ("coordinator", "east", "north", "south", "west", "proxy")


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

    def wall_in(self, name, host, port):
        """A hospital's firewall: nothing comes in, and only connections to that port go out."""
        chains = {
            "input": "",
            "output": f"ip daddr {self.ip(host)} tcp dport {port} accept;",
        }
        rules = " ".join(
            f"chain {hook} {{ type filter hook {hook} priority 0; policy drop;"
            f" ct state established accept; {rule} }};"
            for hook, rule in chains.items()
        )
        self._shell(name, f"echo 'table inet wall {{ {rules} }}' | nft -f -")

    def sockets(self, name):
        """The state and the far end of each TCP socket there."""
        listing = subprocess.check_output([*self.on(name)["prefix"], "ss", "-Htan"], text=True)
        return [(words[0], words[4]) for words in map(str.split, listing.splitlines())]

    def heal(self):
        for name in HOSTS:
            self._shell(name, "nft flush ruleset")

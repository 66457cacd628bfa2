"""The guide to separate machines, to the letter: each is a container, with systemd for services."""

import base64
import contextlib
import http.client
import json
import re
import socket
import ssl
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from harness import PATIENCE, ROOT, require, shell, until
from pooled import check_close, make_sites, pooled_fit, read_rows, write_csv
from tools import fetch

SITES = ("north", "south", "west")
SERVERS = ("hub", *SITES)
PARTIES = ("ca", "ann", *SERVERS)
PROXIED = "west"
PROXY_USER, PROXY_PASSWORD = "clinic", "s3cret"
PROXY_SETTINGS = f"Port 3128\nConnectPort 443\nBasicAuth {PROXY_USER} {PROXY_PASSWORD}\n"
# Each party's machine, and the folder of its key.
KEYS = {
    "coordinator": ("hub", "/etc/walkman/coordinator"),
    "operator": ("hub", "/home/admin/certs"),
    "ann": ("ann", "/home/admin/certs"),
    **{site: (site, "/etc/walkman/agent") for site in SITES},
}


def guide_blocks():
    """Under each heading, the place and the commands of each block that starts with "# On"."""
    sections = re.split(r"^##+ (.*)\n", (ROOT / "docs/deploy.md").read_text(), flags=re.MULTILINE)
    return {
        heading: re.findall(r"```sh\n# On ([^\n]*)\n(.*?)```", text, re.DOTALL)
        for heading, text in zip(sections[1::2], sections[2::2], strict=True)
    }


def with_proxy(script):
    """Fills in the proxy's line, and takes out its #."""
    login = f"{PROXY_USER}:{PROXY_PASSWORD}"
    return re.sub(r"^# (.*)USER:PASSWORD", rf"\g<1>{login}", script, flags=re.MULTILINE)


def at_once(action, items):
    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(action, items))


class Machines:
    def __init__(self):
        self.name = f"walkman-{uuid.uuid4().hex[:8]}"
        self.unfollowed = guide_blocks()
        self.typed = {host: [] for host in PARTIES}

    def container(self, host):
        return f"{self.name}-{host}"

    def start(self, host):
        if host in SERVERS:
            # For the mounts that systemd makes to confine a service.
            rest = ("--cap-add=SYS_ADMIN", "--security-opt=apparmor=unconfined", self.name)
        elif host == "proxy":
            serve = 'printf %s "$0" >/run/proxy.conf && exec tinyproxy -d -c /run/proxy.conf'
            rest = ("--entrypoint=sh", self.name, "-c", serve, PROXY_SETTINGS)
        else:
            rest = ("--entrypoint=cat", "--interactive", self.name)
        network = ("none",) if host == "ca" else (self.name, "--network-alias", host)
        shell(
            *("docker", "run", "--detach", "--name", self.container(host), "--hostname", host),
            *("--add-host", f"{host}:127.0.0.1") if host == "ca" else (),
            *("--network", *network, "--tmpfs", "/run", "--cgroupns=private"),
            # As on a real machine; Docker lets anyone listen on port 443.
            *("--sysctl", "net.ipv4.ip_unprivileged_port_start=1024", *rest),
        )

    def run(self, host, script, **options):
        place = ("--user", "admin", "--workdir", "/home/admin", self.container(host))
        words = ("docker", "exec", "--interactive", *place, "bash", "-ec", script)
        return shell(*words, **{"input": "", **options}).stdout.strip()

    def follow(self, heading):
        """Runs the next block under that heading. Returns it, and what each machine printed."""
        place, script = self.unfollowed[heading].pop(0)

        def type_on(host):
            own = script.replace("north", host) if place == "each site" else script
            self.typed[host].append(own)
            return host, self.run(host, with_proxy(own) if host == PROXIED else own)

        return script, dict(at_once(type_on, SITES if place == "each site" else [place]))

    def put(self, host, path, name):
        path.chmod(0o644)
        shell("docker", "cp", path, f"{self.container(host)}:/home/admin/{name}")

    def mail(self, sender, path, receiver):
        """A file or a whole folder, as its sender can read it without sudo."""
        path = Path(path)
        parcel = self.run(sender, f"set -o pipefail; tar -cC {path.parent} {path.name} | base64")
        self.run(receiver, "base64 -d | tar -x", input=parcel)

    def inspect(self, host, field):
        return shell("docker", "inspect", "-f", field, self.container(host)).stdout.strip()

    def ip(self, host):
        return self.inspect(host, "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}")

    def firewall(self, host, rules):
        inside = ("nsenter", "--net", "--target", self.inspect(host, "{{.State.Pid}}"))
        shell(*inside, "nft", "-f", "-", input=rules)

    def wall_in(self, host, far_end, port):
        """Nothing comes in, and one rule lets connections out. Names are found on loopback."""
        allowed = {
            "input": "iif lo accept",
            "output": f"oif lo accept; ip daddr {self.ip(far_end)} tcp dport {port} accept",
        }
        chains = " ".join(
            f"chain {hook} {{ type filter hook {hook} priority 0; policy drop;"
            f" ct state established accept; {rules}; }};"
            for hook, rules in allowed.items()
        )
        self.firewall(host, f"table inet wall {{ {chains} }}\n")

    def unit(self, host, field):
        name = "walkman-coordinator" if host == "hub" else "walkman-agent"
        return self.run(host, f"sudo systemctl show --value --property {field} {name}")

    def status(self):
        words = "walkman status --coordinator hub:443 --certs certs --json"
        return json.loads(self.run("hub", words))

    def agents(self):
        return {agent["name"]: agent for agent in self.status()["agents"]}


@pytest.fixture
def machines(checkout, image_settings):
    require("nft")
    if shell("unshare", "--net", "true", status=None).returncode != 0:
        pytest.skip("the firewalls need the privilege to enter network namespaces")
    image = image_settings["WALKMAN_IMAGE"]
    if shell("docker", "image", "inspect", image, status=None).returncode != 0:
        flags = (f"--build-arg={k}={image_settings[f'WALKMAN_{k}']}" for k in ("BASE", "DEB"))
        shell("docker", "build", "-t", image, "-f", "deploy/Dockerfile", *flags, ".", cwd=checkout)
    net, hosts = Machines(), (*PARTIES, "proxy")
    with contextlib.ExitStack() as undo:
        recipe = (Path(__file__).parent / "machine.Dockerfile").read_text()
        shell("docker", "build", "-t", net.name, f"--build-arg=IMAGE={image}", "-", input=recipe)
        undo.callback(shell, "docker", "rmi", net.name)
        shell("docker", "network", "create", "--internal", net.name)
        undo.callback(shell, "docker", "network", "rm", net.name)
        undo.callback(shell, "docker", "rm", "--force", *map(net.container, hosts))
        at_once(net.start, hosts)
        ready = "sudo systemctl is-active multi-user.target"
        for host in SERVERS:
            until(lambda h=host: net.run(h, ready, status=None) == "active", "systemd")
        yield net
        for host in SERVERS:
            print(net.run(host, "sudo journalctl --unit 'walkman-*'", status=None))


def set_up(machines):
    """Up to the analyst's last block."""
    readers = ("The hub's operator", "A site's engineer", "An analyst")
    asked = "\n".join(
        text for _, printed in at_once(machines.follow, readers) for text in printed.values()
    )
    at_once(lambda n: machines.mail(KEYS[n][0], f"{KEYS[n][1]}/{n}.csr", "ca"), KEYS)
    signed = machines.follow("The CA's holder")[1]["ca"]
    said = dict(re.findall(r"made \S*/(\w+)\.csr\n(fingerprint .*)", asked))
    seen = re.findall(r"signed ca/(\w+)\nrole (.*)\n(fingerprint .*)", signed)
    assert {name: fingerprint for name, _, fingerprint in seen} == said
    roles = {name: role for name, role, _ in seen if name not in ("coordinator", "operator")}
    assert roles == {"ann": "analyst", **dict.fromkeys(SITES, "site")}
    at_once(lambda name: machines.mail("ca", f"ca/{name}", KEYS[name][0]), KEYS)
    machines.follow("The hub's operator")
    for printed in machines.follow("A site's engineer")[1].values():
        assert "read as user walkman" in printed and "No step failed" in printed


def check_five_commands(machines):
    for site in SITES:
        script = re.sub(r"<<'END'\n.*?\nEND\n", "\n", "".join(machines.typed[site]), flags=re.S)
        assert not re.search(r"[;&|`(]|sh -c", script)
        assert len(script.splitlines()) == 5


def check_secrets(machines):
    places = "/home /root /etc/walkman /srv /tmp /var/lib/walkman-*"
    search = f"sudo grep -rls 'PRIVATE KEY' {places} || true"
    found = {(host, path) for host in PARTIES for path in machines.run(host, search).split()}
    own = {(host, f"{folder}/key.pem") for host, folder in KEYS.values()}
    assert found == own | {("ca", "/home/admin/ca/ca.key")}
    assert machines.run("hub", "sudo find / -xdev -name ca.key") == ""

    for host, path in (
        (PROXIED, "/etc/walkman/agent.conf"),
        (PROXIED, "/etc/walkman/agent/key.pem"),
        (PROXIED, "/srv/walkman/data.csv"),
        ("hub", "/etc/walkman/coordinator/key.pem"),
        ("hub", "/etc/walkman/logins"),
    ):
        assert machines.run(host, f"sudo stat -c '%a %U:%G' {path}") == "640 root:walkman"
    assert PROXY_PASSWORD not in machines.run(PROXIED, "sudo journalctl --unit walkman-agent")


def check_page(machines):
    address = (machines.ip("hub"), 8443)
    trust = ssl.create_default_context(cadata=machines.run("hub", "cat certs/ca.pem"))

    def answer(login=None):
        connection = http.client.HTTPConnection(*address)
        plain = socket.create_connection(address, PATIENCE)
        connection.sock = trust.wrap_socket(plain, server_hostname="coordinator")
        headers = (
            {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"} if login else {}
        )
        with contextlib.closing(connection):
            connection.request("GET", "/data/status", headers=headers)
            response = connection.getresponse()
            return response.status, b"north" in response.read()

    assert answer(machines.run("hub", "sudo cat /etc/walkman/logins")) == (200, True)
    assert answer() == answer("operator:") == (401, False)
    with pytest.raises((ConnectionResetError, http.client.BadStatusLine)):
        fetch("{}:{}".format(*address), "/data/status")
    assert not re.search("WARN.*the page", machines.run("hub", "sudo journalctl -u 'walkman-*'"))


def check_confinement(machines):
    bind_service = 1 << 10
    for host, name, capabilities in (("hub", "coordinator", bind_service), ("north", "agent", 0)):
        process = machines.unit(host, "MainPID")
        confinement = machines.run(host, f"sudo cat /proc/{process}/status")
        assert re.search(rf"CapBnd:\s+{capabilities:016x}\n.*NoNewPrivs:\s+1\n", confinement, re.S)
        assert machines.run(host, f"ps -o user= {process}") == "walkman"
        exposure = f"systemd-analyze security --offline=true --threshold=20 walkman-{name}.service"
        assert "Overall exposure level" in machines.run(host, exposure)


def check_join_refuses(machines):
    """What root can read and the service cannot, and a password that anyone can read."""
    conf, process = "/etc/walkman/agent.conf", machines.unit(PROXIED, "MainPID")

    def join(change, undo, status):
        script = f"trap 'sudo {undo}' EXIT; sudo {change}; sudo walkman-join 2>&1"
        return machines.run(PROXIED, script, status=status)

    data = "/srv/walkman/data.csv"
    assert f"cannot read {data}" in join(f"chmod 600 {data}", f"chmod 640 {data}", 1)
    machines.run(PROXIED, "chmod 755 .; sudo -u walkman test -r data.csv")
    swap = f"sed -i s,{{}},{{}}, {conf}".format
    home = "/home/admin/data.csv"
    assert f"cannot read {home}" in join(swap(data, home), swap(home, data), 1)
    assert "every user can read" in join(f"chmod 644 {conf}", f"chmod 640 {conf}", 2)
    assert machines.unit(PROXIED, "MainPID") == process


def check_renewal(machines):
    process = machines.unit("north", "MainPID")
    machines.follow("Renewing")
    machines.mail("ca", "ca/north", "north")
    machines.follow("Renewing")
    until(lambda: float(machines.agents()["north"]["certificate_days_left"]) > 900, "the renewal")
    assert machines.unit("north", "MainPID") == process


def check_direct_link(machines):
    for site in "north", "south":
        machines.firewall(site, "delete table inet wall\n")
    machines.follow("Direct links")
    # An agent on a wildcard address is known by the one it calls from.
    address = f"{machines.ip('north')}:7001"
    until(lambda: machines.agents()["north"]["address"] == address, "its address")


def check_removal(machines):
    heading = "Adding and removing a site"
    machines.follow(heading)
    until(lambda: machines.unit("south", "SubState") == "dead", "the agent to end")

    # As on a late mount, the file is there only after the service has started.
    machines.run("south", "sudo mv /srv/walkman /srv/late; sudo systemctl start walkman-agent")
    until(lambda: machines.unit("south", "NRestarts") != "0", "a restart")
    machines.run("south", "sudo mv /srv/late /srv/walkman")
    until(lambda: "south" in machines.agents(), "the agent to join")

    astray = "sudo sed -i.right s/hub:443/north:7001/ /etc/walkman/agent.conf"
    machines.run("south", f"{astray}; sudo systemctl restart walkman-agent")
    until(lambda: machines.unit("south", "SubState") == "failed", "its refusal")
    assert machines.unit("south", "ExecMainStatus") == "2"
    machines.run("south", "sudo mv /etc/walkman/agent.conf{.right,}")

    machines.follow(heading)
    machines.mail("ca", "ca/crl.pem", "hub")
    machines.follow(heading)
    doctor = "sudo -u walkman walkman doctor --config /etc/walkman/agent.conf"
    until(lambda: "revoked" in machines.run("south", doctor, status=None), "the revocation")


def check_upgrade_and_uninstall(machines):
    """Folders that the operator made keep their owners and modes, and the service comes back."""
    folders, process = "/etc/walkman/agent /srv/walkman", machines.unit("north", "MainPID")
    machines.run("north", f"sudo chown root:root {folders}; sudo chmod 00755 {folders}")
    machines.run("north", "sudo dpkg --install walkman_*.deb")
    assert machines.run("north", f"stat -c %a:%G {folders}").split() == ["755:root"] * 2
    restarted = machines.unit("north", "MainPID")
    assert restarted not in (process, "0")
    log = f"sudo journalctl _PID={restarted}"
    until(lambda: "registered" in machines.run("north", log), "the agent to register")

    machines.run("north", "sudo dpkg --remove walkman")
    assert machines.unit("north", "MainPID") == "0"


def test_the_guide_gives_the_pooled_fit(machines, debs, tmp_path):
    files = make_sites(tmp_path, SITES)
    for site, path in files.items():
        rows = read_rows([path])[:, :4].tolist()
        machines.put(site, write_csv(path, ["age", "sex", "bmi", "outcome"], rows), "data.csv")
        machines.wall_in(site, *(("proxy", 3128) if site == PROXIED else ("hub", 443)))
    at_once(lambda host: machines.put(host, debs["walkman"], debs["walkman"].name), PARTIES)

    def check_fit(job):
        result = json.loads(machines.run("ann", "cat model.json"))
        check_close(result, pooled_fit(read_rows(files.values())))
        assert result["job"] == job and result["private"]
        assert result["relayed_hops"] == result["hops"] != "0"

    set_up(machines)
    fitting, _ = machines.follow("An analyst")
    check_fit("1")
    for site in SITES:
        began = json.loads(machines.run(site, "sudo head -1 /var/lib/walkman-agent/audit.jsonl"))
        assert began["event"] == "began" and re.match(r"ann\b", began["submitter"])
    check_five_commands(machines)
    check_secrets(machines)
    check_page(machines)
    check_confinement(machines)
    check_join_refuses(machines)

    # Again, after two crashes, and with the analyst behind the proxy.
    for host in "hub", "north":
        machines.run(host, f"sudo kill -KILL {machines.unit(host, 'MainPID')}")
    machines.wall_in("ann", "proxy", 3128)
    machines.run("ann", with_proxy(fitting))
    check_fit("2")
    open_job = fitting.replace("--private", "").rstrip() + " 2>&1"
    assert "--require-private" in machines.run("ann", with_proxy(open_job), status=2)

    check_renewal(machines)
    check_direct_link(machines)
    check_removal(machines)
    check_upgrade_and_uninstall(machines)
    assert not any(machines.unfollowed.values())

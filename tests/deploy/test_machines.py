"""The guide to separate machines, to the letter: each is a container that runs systemd."""

import contextlib
import json
import re
import textwrap
import uuid
from pathlib import Path

import pytest
from harness import ROOT, shell, until
from pooled import check_pooled, make_sites, read_rows, write_csv

HOSTS = ("hub", "north", "south")


def guide_steps():
    """The machines and the commands of each block that starts with "# On"."""
    text = (ROOT / "docs/deploy.md").read_text()
    blocks = re.findall(r"```sh\n *# On ([^\n]*)\n(.*?) *```", text, re.DOTALL)
    return [(hosts.split(" and "), textwrap.dedent(script)) for hosts, script in blocks]


class Machines:
    def __init__(self):
        self.name = f"walkman-{uuid.uuid4().hex[:8]}"

    def container(self, host):
        return f"{self.name}-{host}"

    def run(self, host, script, **options):
        place = ("--user", "admin", "--workdir", "/home/admin", self.container(host))
        return shell("docker", "exec", *place, "bash", "-ec", script, **options).stdout.strip()

    def put(self, host, path, name):
        path.chmod(0o644)
        shell("docker", "cp", path, f"{self.container(host)}:/home/admin/{name}")

    def unit(self, host, name, field):
        return self.run(host, f"sudo systemctl show --value --property {field} {name}")


@pytest.fixture
def machines(checkout, image_settings):
    image = image_settings["WALKMAN_IMAGE"]
    if shell("docker", "image", "inspect", image, status=None).returncode != 0:
        flags = (f"--build-arg={k}={image_settings[f'WALKMAN_{k}']}" for k in ("BASE", "DEB"))
        shell("docker", "build", "-t", image, "-f", "deploy/Dockerfile", *flags, ".", cwd=checkout)
    site = Machines()
    with contextlib.ExitStack() as undo:
        recipe = (Path(__file__).parent / "machine.Dockerfile").read_text()
        shell("docker", "build", "-t", site.name, f"--build-arg=IMAGE={image}", "-", input=recipe)
        undo.callback(shell, "docker", "rmi", site.name)
        shell("docker", "network", "create", site.name)
        undo.callback(shell, "docker", "network", "rm", site.name)
        for host in HOSTS:
            shell(
                *("docker", "run", "--detach", "--name", site.container(host), "--hostname", host),
                *("--network", site.name, "--network-alias", host, "--tmpfs", "/run"),
                # For the mounts that systemd makes to confine a service.
                *("--cap-add=SYS_ADMIN", "--security-opt=apparmor=unconfined"),
                *("--cgroupns=private", site.name),
            )
            undo.callback(shell, "docker", "rm", "--force", site.container(host))
        ready = "sudo systemctl is-active ssh"
        until(lambda: {site.run(host, ready, status=None) for host in HOSTS} == {"active"}, "ssh")
        yield site
        for host in HOSTS:
            print(site.run(host, "sudo journalctl --unit 'walkman-*'", status=None))


def test_the_guide_gives_the_pooled_fit(machines, debs, tmp_path):
    files = make_sites(tmp_path, HOSTS[1:])
    for host, path in files.items():
        rows = read_rows([path])[:, :4].tolist()
        machines.put(host, write_csv(path, ["a", "b", "c", "y"], rows), "data.csv")
    machines.put("hub", debs["walkman"], debs["walkman"].name)
    *setting_up, (_, fitting) = guide_steps()
    for hosts, script in setting_up:
        for host in hosts:
            machines.run(host, script)
    machines.run("hub", fitting)
    check_pooled(json.loads(machines.run("hub", "cat model.json")), files)

    # An agent on a wildcard address is known by the one it calls from.
    operator = "WALKMAN_COORDINATOR=hub:7000 WALKMAN_CERTS=certs/operator walkman"
    agents = json.loads(machines.run("hub", f"{operator} status --json"))["agents"]
    assert [agent["address"] for agent in agents] == [
        machines.run(host, "hostname -i") + ":7001" for host in files
    ]

    for host, name in (("hub", "walkman-coordinator"), ("north", "walkman-agent")):
        process = machines.unit(host, name, "MainPID")
        confinement = machines.run(host, f"sudo cat /proc/{process}/status")
        assert re.search(r"CapBnd:\s+0+\n.*NoNewPrivs:\s+1\n", confinement, re.DOTALL)
        assert machines.run(host, f"ps -o user= {process}") == "walkman"
        exposure = f"systemd-analyze security --offline=true --threshold=20 {name}.service"
        assert "Overall exposure level" in machines.run(host, exposure)
        machines.run(host, f"sudo kill -KILL {process}")
    machines.run("hub", fitting)
    result = json.loads(machines.run("hub", "cat model.json"))
    check_pooled(result, files)
    assert result["job"] == "2"

    machines.run("hub", f"{operator} remove south")
    until(lambda: machines.unit("south", "walkman-agent", "SubState") == "dead", "the agent to end")

    def south(figure):
        return machines.unit("south", "walkman-agent", figure)

    # As on a late mount, the file is there only after the service has started.
    machines.run("south", "sudo mv /srv/walkman /srv/late; sudo systemctl start walkman-agent")
    until(lambda: south("NRestarts") != "0", "a restart")
    machines.run("south", "sudo mv /srv/late /srv/walkman")
    until(lambda: "south" in machines.run("hub", f"{operator} status"), "the agent to join")

    astray = "sudo sed -i s/hub:7000/north:7001/ /etc/walkman/agent.conf"
    machines.run("south", f"{astray}; sudo systemctl restart walkman-agent")
    until(lambda: south("SubState") == "failed", "its refusal")
    assert south("ExecMainStatus") == "2"

    machines.run("north", "sudo dpkg --remove walkman")
    assert machines.unit("north", "walkman-agent", "MainPID") == "0"

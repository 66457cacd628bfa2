"""Docker Compose on a real engine, with each version of it that is installed."""

import json
import os
import shutil
import sys
import uuid

import pytest
from harness import shell, until
from pooled import check_pooled, make_site, make_sites
from tools import EXAMPLE, check_example, fetch

DOCKER_DNS = "0B00007F:"  # 127.0.0.11, as /proc/net/tcp writes it.


class Project:
    def __init__(self, program, settings):
        self._name = f"walkman{uuid.uuid4().hex[:8]}"
        self._program, self._settings = program, settings
        self.file = None

    def __call__(self, *words, **options):
        flags = ("-p", self._name, "-f", self.file)
        return shell(*self._program, *flags, *words, env=self._settings, **options).stdout

    def container(self, service):
        labels = (f"project={self._name}", f"service={service}")
        filters = (f"--filter=label=com.docker.compose.{label}" for label in labels)
        return shell("docker", "ps", "-aq", *filters).stdout.strip()

    def inspect(self, service):
        return json.loads(shell("docker", "inspect", self.container(service)).stdout)[0]

    def inside(self, service, script):
        return shell("docker", "exec", self.container(service), "sh", "-ec", script).stdout

    def operator(self, *words):
        return self("run", "--rm", "--no-deps", "-T", "operator", *words, input="")

    def await_first_job(self):
        assert shell("docker", "wait", self.container("operator")).stdout == "0\n"
        return json.loads(self.operator("result", "--json"))

    def leftovers(self):
        label = f"--filter=label=com.docker.compose.project={self._name}"
        lists = (("ps", "-a"), ("volume", "ls"), ("network", "ls"))
        return "".join(shell("docker", *words, "-q", label).stdout for words in lists)


@pytest.fixture(params=["docker-compose", "docker compose"])
def compose(request, image_settings):
    program = request.param.split()
    if not shutil.which(program[0]) or shell(*program, "version", status=None).returncode != 0:
        pytest.skip(f"{request.param} is not installed")
    project = Project(program, image_settings)
    yield project
    print(project("logs", "--no-color", status=None))
    project("down", "--volumes")
    assert project.leftovers() == ""


def test_the_example_survives_killed_containers(compose, checkout):
    compose.file = checkout / "deploy/docker-compose.yml"
    compose("up", "--detach")
    first = compose.await_first_job()
    check_example(first)
    assert first["private"] and not first["sites"]

    seen = compose.inside("agent-north", "id -u; ls /data /certs; ls /authority 2>&1 || true")
    assert seen.split()[:7] == "10001 /certs: ca.pem cert.pem key.pem /data: north.csv".split()
    assert "No such file" in seen
    (port,) = compose.inspect("coordinator")["NetworkSettings"]["Ports"]["8080/tcp"]
    assert port["HostIp"] == "127.0.0.1"

    def status():
        return json.loads(fetch(f"127.0.0.1:{port['HostPort']}", "/data/status").text)

    west = compose.container("agent-west")
    compose.operator("submit", "--job-file", "/job", "--pace", 150)
    until(lambda: int(status()["hops"]) >= 12, "the walk")
    shell("docker", "kill", west)
    assert status()["state"] == "RUNNING"

    # A crash, unlike `docker kill`, is for the restart policy to mend.
    crash = 'read -r program _ </proc/1/task/1/children || true; kill -KILL "$program"'
    shell("docker", "exec", compose.container("coordinator"), "sh", "-c", crash, status=None)
    shell("docker", "exec", compose.container("agent-north"), "sh", "-c", crash, status=None)
    for service in ("coordinator", "agent-north"):
        until(lambda s=service: compose.inspect(s)["RestartCount"] == 1, "a restart")
    shell("docker", "start", west)
    result = json.loads(compose.operator("result", "--wait", "--json"))
    check_example(result)
    assert (result["job"], result["agents"]) == ("2", len(list(EXAMPLE.glob("*.csv"))))
    until(lambda: compose.inspect("agent-south")["State"]["Health"]["Status"] == "healthy")

    compose.operator("remove", "east")
    assert shell("docker", "wait", compose.container("agent-east")).stdout == "0\n"
    east = compose.inspect("agent-east")
    assert (east["State"]["Status"], east["RestartCount"]) == ("exited", 0)


def test_a_generated_file_fits_the_users_sites(compose, checkout, tmp_path):
    files = {
        "St-Mary-s-HOME-1": make_site(tmp_path / 'St Mary\'s: "$HOME" #1.csv', 1),
        "007": make_site(tmp_path / "private.csv", 2),
    }
    (tmp_path / "job").write_text("model = linear\ntarget = y\nfeatures = a, b, c\n")
    (tmp_path / "edges").write_text(" -- ".join(files))
    shell("chmod", "-R", "a+rX", tmp_path)
    os.chown(files["007"], os.geteuid() or 4321, -1)
    files["007"].chmod(0o600)
    sites = (files["St-Mary-s-HOME-1"].name, "007=private.csv")
    flags = ("--job-file", "job", "--topology", "edges")
    shell(sys.executable, checkout / "deploy/make-compose", *sites, *flags, cwd=tmp_path)
    compose.file = tmp_path / "docker-compose.yml"
    compose("up", "--detach")
    result = compose.await_first_job()
    check_pooled(result, files)
    assert result["relayed_hops"] == "0"


def test_isolated_agents_fit_through_the_relay(compose, checkout, tmp_path):
    files = make_sites(tmp_path, ("north", "south"))
    (tmp_path / "job").write_text("model = linear\ntarget = y\nfeatures = a, b, c\n")
    shell("chmod", "-R", "a+rX", tmp_path)
    flags = ("--job-file", "job", "--isolated")
    shell(sys.executable, checkout / "deploy/make-compose", *files.values(), *flags, cwd=tmp_path)
    compose.file = tmp_path / "docker-compose.yml"
    compose("up", "--detach")
    result = compose.await_first_job()
    check_pooled(result, files)
    assert result["relayed_hops"] == result["hops"] != "0"

    def addresses(service):
        networks = compose.inspect(service)["NetworkSettings"]["Networks"]
        return {name: details["IPAddress"] for name, details in networks.items()}

    def call(address):
        script = f"timeout 2 bash -c ': </dev/tcp/{address}/7000' 2>&1 && echo open || :"
        return compose.inside("agent-north", script).strip()

    [(own, _)], [(other, south)] = (addresses(f"agent-{name}").items() for name in files)
    assert own != other and call(addresses("coordinator")[own]) == "open"
    # No answer, or no route. A host that it could reach would refuse the connection.
    answer = call(south)
    assert answer == "" or "unreachable" in answer
    sockets = compose.inside("agent-south", "cat /proc/net/tcp*").splitlines()
    listening = [words[1] for words in map(str.split, sockets) if words[3] == "0A"]
    assert [address for address in listening if not address.startswith(DOCKER_DNS)] == []
    certificate = compose.inside("agent-south", "cat /certs/cert.pem")
    assert (
        "walkman site" in shell("openssl", "x509", "-noout", "-subject", input=certificate).stdout
    )
    (port,) = compose.inspect("coordinator")["NetworkSettings"]["Ports"]["8080/tcp"]
    assert fetch(f"127.0.0.1:{port['HostPort']}", "/metrics").status == 200

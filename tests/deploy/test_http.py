"""--http: where it listens, what it refuses, and the metrics."""

import json
import os
import re
from pathlib import Path

import pytest
from harness import BUILD, HOST, ROOT, free_address, require, run, shell
from pooled import LINEAR, make_site
from tools import fetch, page_address


def listening(process):
    lines = shell("ss", "-Hltnp").stdout.splitlines()
    found = (line.split()[3] for line in lines if f"pid={process.pid}," in line)
    return {re.sub(r"\[::ffff:(.*)\]", r"\1", address) for address in found}


def samples(address):
    lines = fetch(address, "/metrics").text.splitlines()
    pairs = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    return {name: float(value) for name, value in pairs}


@pytest.fixture(scope="module")
def promtool():
    """Unpacked and not installed, since Debian's package would start a Prometheus server."""
    require("apt-get")
    folder = BUILD / "prometheus"
    program = folder / "usr/bin/promtool"
    if not program.exists():
        folder.mkdir(exist_ok=True)
        if shell("apt-get", "download", "prometheus", cwd=folder, status=None).returncode != 0:
            pytest.skip("apt cannot fetch promtool")
        shell("dpkg-deb", "--extract", max(folder.glob("*.deb"), key=os.path.getmtime), folder)
    return program


def test_it_is_off_by_default(net):
    net.start_coordinator(2).await_log("listening")
    assert listening(net.coordinator) == {net.address}


@pytest.mark.parametrize("flag", ["0", ":0", "localhost:0"])
def test_a_port_alone_is_loopback(net, flag):
    address = page_address(net.start_coordinator(2, "--http", flag))
    assert address.startswith("127.0.0.1:")
    assert listening(net.coordinator) == {net.address, address}
    assert net.coordinator.stop() == 0


@pytest.mark.parametrize("flag", ["0.0.0.0:0", "page", "70000", "unix:page", "[::1]:0", ""])
def test_a_bad_address_names_the_flag(flag):
    flags = ("--listen", free_address(), "--agents", 2, "--http", flag)
    assert "--http" in run("coordinator", *flags, status=2).stderr


def test_a_busy_port_names_the_flag(net):
    address = page_address(net.start_coordinator(2, env={"WALKMAN_HTTP": f"{HOST}:0"}))
    flags = ("--listen", free_address(), "--agents", 2, "--http", address)
    assert f"--http {address}: Address already" in run("coordinator", *flags, status=2).stderr


def test_it_only_reads_and_only_its_own_files(net):
    address = page_address(net.start_coordinator(2, "--http", 0))
    page = fetch(address, "/")
    assert "default-src 'self'" in page.getheader("Content-Security-Policy")
    assert fetch(address, "/", "HEAD").getheader("Content-Length") == str(len(page.text.encode()))
    for method in ("POST", "PUT", "DELETE", "OPTIONS"):
        assert fetch(address, "/data/status", method).status == 405
    for path in ("/data/result", "/nothing", __file__, f"/{Path(__file__).name}"):
        assert fetch(address, path).status == 404
    for host, code in [("localhost:9", 200), ("[::1]", 200), ("elsewhere.test", 403), ("", 403)]:
        assert fetch(address, "/data/status", Host=host).status == code, host


def test_metrics_follow_the_job_and_pass_promtool(net, files, tmp_path, promtool):
    def check():
        shell(promtool, "check", "metrics", input=fetch(address, "/metrics").text)
        return samples(address)

    files['Zürich "b" \\ {x="1"}'] = make_site(tmp_path / "odd.csv", 9)
    address = page_address(net.start_coordinator(len(files), "--http", 0))
    assert check()['walkman_job_state{state="IDLE"}'] == 1
    for name, path in files.items():
        net.start_agent(name, path)
    result = net.fit(*LINEAR)
    net.agents["east"].stop()
    status = net.await_status(lambda s: not all(agent["reachable"] for agent in s["agents"]))

    found = check()
    states = {name: value for name, value in found.items() if "job_state" in name and value}
    assert states == {'walkman_job_state{state="CONVERGED"}': 1}
    assert found["walkman_hops_total"] == int(result["hops"])
    assert found["walkman_token_bytes_total"] == int(result["bytes"])
    assert found["walkman_job_optimality"] == pytest.approx(result["optimality"], rel=1e-14, abs=0)
    for agent in status["agents"]:
        label = json.dumps(agent["name"], ensure_ascii=False)
        assert found[f"walkman_agent_reachable{{agent={label}}}"] == (agent["name"] != "east")

    guide = (ROOT / "docs/monitoring.md").read_text()
    # These two need certificates and a link just tried. tests/views has a status with all of them.
    rarer = {"walkman_certificate_remaining_seconds", "walkman_link_state"}
    listed = set(re.findall(r"`(walkman_\w+)", guide))
    assert {name.split("{")[0] for name in found} | rarer == listed

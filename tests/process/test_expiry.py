"""A site whose certificate runs out while it is in the network, and is then renewed."""

import shutil
import time

import pytest
from harness import links, run, until
from pki import certify_until
from pooled import LINEAR, check_close, pooled_fit, read_rows
from wire import Client, Code


def days_left(status):
    return {agent["name"]: agent.get("certificate_days_left") for agent in status["agents"]}


@pytest.mark.parametrize("relayed", [False, True])
def test_the_expired_site_is_blamed_and_goes_on_once_renewed(certified, files, relayed):
    net, own = certified, certified.certs / "west/cert.pem"
    start = net.start_relayed if relayed else net.start_agent
    net.start_coordinator(len(files), state=True)
    west = start("west", files["west"])
    west.await_log("registered with")
    lasting = own.read_text()
    end = time.time() + 3
    while days_left(net.ask("status"))["west"] > 1:  # A slow machine may miss a short life.
        end = max(end, time.time() + 3)
        own.write_text(certify_until(net.certs, "west", end))
        net.await_status(lambda s, end=end: days_left(s)["west"] < 1 or time.time() > end)
    until(lambda: time.time() > end + 1, "the certificate to expire")

    # Its connection to the coordinator stays open, but no neighbour will make one with it.
    for name in "east", "north", "south":
        start(name, files[name])
    status = net.await_status(lambda s: links(s).get(("west", "east")) == "DOWN")
    assert days_left(status)["west"] < 0 and status["agents"][-1]["reachable"]
    result = net.fit(*LINEAR, "--timeout", 2, status=3)
    assert "waiting for west (its certificate expired on 20" in result["message"]

    net.coordinator.kill()
    net.start_coordinator(len(files), state=True)
    net.ask("submit", *LINEAR, "--private")
    status = net.await_status(lambda s: s["refusals"] and s["waiting_for"] == ["west"])
    assert status["message"].startswith("waiting for west (its certificate expired on")
    assert status["refusals"][0]["name"] == "west" and "expired" in status["refusals"][0]["cause"]
    assert "refused 'west': its certificate expired on" in net.coordinator.log()

    own.write_text(lasting)
    check_close(net.result(), pooled_fit(read_rows(files.values())))
    status = net.ask("status")
    assert west.running() and days_left(status)["west"] > 800 and status["refusals"] == []


def test_a_stranger_in_a_sites_name_is_listed_but_does_not_explain_its_absence(
    certified, files, tmp_path
):
    net = certified
    net.start(files)
    net.agents["west"].kill()
    net.await_status(lambda status: not status["agents"][-1]["reachable"])
    run("certs", "--out", tmp_path / "other", "west")
    shutil.copy(net.certs / "ca.pem", tmp_path / "other/west")
    assert Client(net.address, "coordinator", tmp_path / "other/west").health() != Code.OK
    assert "another CA" in net.await_status(lambda s: s["refusals"])["refusals"][0]["cause"]
    assert net.fit(*LINEAR, "--timeout", 1, status=3)["message"].endswith("waiting for west")


def test_a_renewed_certificate_signs_the_key_that_partners_check(certified, files, tmp_path):
    net, ca = certified, shutil.copytree(certified.certs, tmp_path / "ca")
    shutil.copytree(ca / "west", tmp_path / "old")
    net.start(files)
    run("certs", "--out", ca, "--revoke", "west")
    shutil.rmtree(ca / "west")
    run("certs", "--out", ca, "--days", 2000, "west")
    for name in "cert.pem", "key.pem":
        shutil.copy(ca / "west" / name, net.certs / "west")
    net.await_status(lambda s: days_left(s)["west"] > 1000)
    old = Client(net.agents["east"].address, "east", tmp_path / "old")
    shutil.copy(ca / "crl.pem", net.certs / "east")
    until(lambda: old.health() != Code.OK, "the old certificate to be refused")
    check_close(net.fit(*LINEAR, "--private"), pooled_fit(read_rows(files.values())))

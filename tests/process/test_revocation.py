"""Revoked certificates, and those that will soon expire."""

import shutil
import subprocess

import pytest
from harness import PATIENCE, run, until
from pki import revoke, two_branches
from pooled import LINEAR, check_pooled
from relay import Relay
from wire import Client, Code, grpc

REVOKED = (Code.PERMISSION_DENIED, "the caller's certificate is revoked")


@pytest.fixture
def certs(net, files, tmp_path):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files, "guest")
    return net.certs


def is_refused(client, method):
    try:
        return client.refusal(method) == REVOKED
    except AssertionError:
        return False


def test_the_list_is_one_that_openssl_honours(certs):
    for name in "west", "guest", "west":
        assert f"revoked {certs}/{name}" in run("certs", "--out", certs, "--revoke", name).stdout

    def verify(name):
        words = f"verify -x509_strict -crl_check -CAfile ca.pem -CRLfile crl.pem {name}/cert.pem"
        return subprocess.run(
            ["openssl", *words.split()], cwd=certs, capture_output=True, text=True
        )

    assert verify("east").returncode == 0
    assert all("certificate revoked" in verify(name).stderr for name in ("west", "guest"))
    run("certs", "--out", certs, "later")
    assert (certs / "later/crl.pem").read_bytes() == (certs / "crl.pem").read_bytes()
    assert (
        "--revoke 'nobody'" in run("certs", "--out", certs, "--revoke", "nobody", status=2).stderr
    )
    assert (
        "needs the CA" in run("certs", "--out", certs / "none", "--revoke", "west", status=2).stderr
    )


def test_running_parties_shut_a_site_out_until_it_has_a_new_certificate(
    net, files, certs, tmp_path
):
    net.start(files)
    check_pooled(net.fit(*LINEAR), files)
    stolen = shutil.copytree(certs / "west", tmp_path / "stolen")
    run("certs", "--out", certs, "--revoke", "west")
    assert net.agents["west"].wait() == 2
    assert "certificate is revoked" in net.agents["west"].log()
    assert "its certificate is revoked" in run("status", *net.operator_flags()).stdout
    for address, name, methods in [
        (net.address, "coordinator", ["GetStatus", "GetResult", "Sync", "Report", "Submit"]),
        (net.agents["east"].address, "east", ["GetStatus", "GetResult", "Probe"]),
    ]:
        service = "Coordinator" if name == "coordinator" else "Agent"
        for method in ["Health.Check", *(f"{service}.{each}" for each in methods)]:
            until(lambda a=address, n=name, m=method: is_refused(Client(a, n, stolen), m), method)
    assert (
        "cert.pem is revoked"
        in run("status", "--coordinator", net.address, "--certs", certs / "west", status=2).stderr
    )

    shutil.rmtree(certs / "west")
    run("certs", "--out", certs, "west")
    net.start_agent("west", files["west"])
    check_pooled(net.fit(*LINEAR), files)


class CountingRelay(Relay):
    closed = 0

    def finish_request(self, caller, address):
        super().finish_request(caller, address)
        self.closed += 1


def test_the_coordinator_passes_the_list_on_and_idle_connections_are_dropped(
    net, files, certs, tmp_path
):
    net.start(files)
    link = CountingRelay(net.agents["east"].address, plaintext=False)
    try:
        guest = Client(link.address, "east", certs / "guest")
        assert guest.call("Agent.GetStatus").name == "east"
        authority = shutil.copytree(certs, tmp_path / "authority")
        run("certs", "--out", authority, "--revoke", "guest")
        shutil.copy(authority / "crl.pem", certs / "coordinator")
        until(lambda: link.closed == 1, "the connection to be dropped")
        until(lambda: is_refused(guest, "Agent.GetStatus"), "a refusal")
    finally:
        link.close()
    check_pooled(net.fit(*LINEAR), files)


def test_nobody_dials_a_revoked_agent(net, files, certs, tmp_path):
    net.certs = shutil.copytree(certs, tmp_path / "before")
    net.start(files)
    run("certs", "--out", certs, "--revoke", "west")
    link = ("--agent", net.agents["west"].address, "--certs", certs / "operator")
    assert "its certificate is revoked" in run("status", *link, status=1).stderr


def test_a_list_from_another_ca_is_named_and_changes_nothing(net, files, certs, tmp_path):
    run("certs", "--out", tmp_path / "other", "west")
    run("certs", "--out", tmp_path / "other", "--revoke", "west")
    net.start(files)
    shutil.copy(tmp_path / "other/crl.pem", certs / "coordinator")
    net.await_status(lambda status: "crl.pem is not signed by ca.pem" in status["warning"])
    check_pooled(net.fit(*LINEAR), files)


def branch_off(net, files, *far):
    parties = ("coordinator", "operator", "guest", *files)
    net.certs = two_branches(net.folder / "pki", parties, far)
    return net.certs


@pytest.mark.parametrize("shown", [True, False], ids=["in cert.pem", "only in ca.pem"])
def test_a_revoked_intermediate_shuts_out_all_below_it_and_no_others(net, files, shown):
    pki = branch_off(net, files, "west", "guest")
    if not shown:
        chain = "".join((pki / f"{name}.pem").read_text() for name in ("root", "region", "clinic"))
        for party in pki.glob("*/ca.pem"):
            party.write_text(chain)
        for name in "west", "guest":
            shutil.copy(pki / f"{name}.pem", pki / name / "cert.pem")
        # Or its TLS library would complete the chain that it shows.
        (pki / "guest/ca.pem").write_text(
            (pki / "root.pem").read_text() + (pki / "hub.pem").read_text()
        )
    net.start(files)
    check_pooled(net.fit(*LINEAR), files)
    link = CountingRelay(net.agents["east"].address, plaintext=False)
    try:
        guest = Client(link.address, "east", pki / "guest")
        assert guest.call("Agent.GetStatus").name == "east"
        revoke(pki, "region", "coordinator")
        until(lambda: link.closed == 1, "the connection to be dropped")
        until(lambda: is_refused(guest, "Agent.GetStatus"), "a refusal")
    finally:
        link.close()
    assert net.agents["west"].wait() == 2 and "certificate is revoked" in net.agents["west"].log()
    net.ask("remove", "west")
    del files["west"]
    check_pooled(net.fit(*LINEAR), files)


def test_nobody_dials_or_starts_below_a_revoked_intermediate(net, files):
    pki = branch_off(net, files, "coordinator", "west")
    net.start(files)
    revoke(pki, "region", "operator", "east")
    for link in ("--coordinator", net.address), ("--agent", net.agents["west"].address):
        done = run("status", *link, *net.identity("operator"), status=1)
        assert "its certificate is revoked" in done.stderr
    net.agents["east"].await_log("its certificate is revoked")  # It has hung up, and dials anew.
    assert net.ask_agent("status", "north")["name"] == "north"
    net.agents["west"].stop()
    revoke(pki, "region", "west")
    west = net.start_agent("west", files["west"])
    assert west.wait() == 2 and "cert.pem is revoked" in west.log()


def test_a_partners_key_from_below_a_revoked_intermediate_is_refused(net, files):
    revoke(branch_off(net, files, "west"), "region", "east")
    net.start(files)
    message = net.fit(*LINEAR, "--private", status=1)["message"]
    assert message.startswith("site east refuses the job")
    assert message.endswith("for site west is refused: its certificate is revoked")


@pytest.mark.parametrize("calls_first", [True, False])
def test_a_resumed_session_does_not_hide_its_intermediates(net, files, calls_first):
    from grpc.experimental.session_cache import ssl_session_cache_lru

    pki = branch_off(net, files, "guest")
    revoke(pki, "north", "coordinator")
    net.start_coordinator(1).await_log("listening")
    pems = ((pki / f"guest/{name}.pem").read_bytes() for name in ("ca", "key", "cert"))
    credentials = grpc.ssl_channel_credentials(*pems)
    options = [
        ("grpc.ssl_session_cache", ssl_session_cache_lru(1)),
        ("grpc.ssl_target_name_override", "coordinator"),
        ("grpc.enable_http_proxy", 0),
        ("grpc.use_local_subchannel_pool", 1),
    ]

    def call(method="GetStatus"):
        with grpc.secure_channel(f"ipv4:{net.address}", credentials, options) as channel:
            try:
                channel.unary_unary(f"/walkman.v1.Coordinator/{method}")(b"", timeout=PATIENCE)
                return Code.OK
            except grpc.RpcError as error:
                return error.code()

    if calls_first:
        assert [call(), call()] == [Code.OK, Code.OK]
        revoke(pki, "region", "coordinator")
        until(lambda: call() in (Code.PERMISSION_DENIED, Code.UNAUTHENTICATED), "a refusal")
    else:
        # gRPC answers this itself, so the coordinator never sees the session's intermediates.
        assert call("Absent") == Code.UNIMPLEMENTED
        assert call() == Code.UNAUTHENTICATED


@pytest.mark.parametrize("days", [29, 31])
def test_status_warns_thirty_days_before_a_certificate_expires(net, files, tmp_path, days):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, "--days", days, *files)
    net.start(files)
    done = run("status", *net.operator_flags())
    assert done.stdout.count("its certificate expires on 20") == (5 if days < 30 else 0)
    assert ("expires on" in done.stderr) == (days < 30)
    assert ("expires on" in net.ask_agent("status", "east")["warning"]) == (days < 30)

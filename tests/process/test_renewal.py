"""Running servers take up a renewed folder, and only a sound one."""

import shutil
import socket
import ssl

import pytest
from harness import PATIENCE, run, until
from relay import endpoint
from wire import Client, Code


@pytest.fixture
def ca(net, tmp_path):
    """The CA's folder. The parties run from copies."""
    run("certs", "--out", tmp_path / "ca", "--days", 20, "east", "west")
    net.certs = shutil.copytree(tmp_path / "ca", tmp_path / "parties")
    return tmp_path / "ca"


def renew(ca, name, *flags):
    shutil.rmtree(ca / name)
    run("certs", "--out", ca, name, *flags)
    return ca / name


def presents(server, folder):
    """Whether a new connection is shown that folder's certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    with socket.create_connection(endpoint(server.address), PATIENCE) as plain:
        with context.wrap_socket(plain) as link:
            shown = link.getpeercert(binary_form=True)
    return shown == ssl.PEM_cert_to_DER_cert((folder / "cert.pem").read_text())


def test_servers_present_a_renewed_certificate_and_stop_warning(net, ca, files):
    net.start({"east": files["east"]})
    assert "expires on" in net.ask("status")["warning"]
    assert "expires on" in net.ask_agent("status", "east")["warning"]
    servers = {"coordinator": net.coordinator, "east": net.agents["east"]}
    for name, server in servers.items():
        assert not presents(server, renew(ca, name))
        shutil.copytree(ca / name, net.certs / name, dirs_exist_ok=True)
    for name, server in servers.items():
        until(lambda s=server, n=name: presents(s, ca / n), "the new certificate")
    assert net.ask("status")["warning"] == ""
    assert net.ask_agent("status", "east")["warning"] == ""


def test_unsound_files_are_named_and_the_old_certificate_is_kept(net, ca, files, tmp_path):
    own, old = net.certs / "east", shutil.copytree(ca / "east", tmp_path / "old")
    agent = net.start_agent("east", files["east"])

    def offer(source, *names):
        for name in names or ("cert.pem", "key.pem"):
            shutil.copy(source / name, own)

    def kept(cause):
        net.await_agent("east", lambda status: cause in status["warning"], cause)
        assert presents(agent, old)

    kept("expires on")
    offer(renew(ca, "east"), "key.pem")
    kept("it keeps its old certificate: key.pem is not the key of the certificate")
    (own / "cert.pem").write_text((ca / "east/cert.pem").read_text()[:200])
    kept("cert.pem holds no PEM certificate")
    offer(ca / "west")
    kept("cert.pem is that of 'west', not of 'east'")
    run("certs", "--out", ca, "--revoke", "east")
    offer(ca / "east", "crl.pem", "cert.pem", "key.pem")
    kept("cert.pem is revoked")
    sound = shutil.copytree(renew(ca, "east"), tmp_path / "sound")
    offer(renew(ca, "east", "--role", "analyst"))
    kept("changes the role from none to analyst")
    offer(sound)
    until(lambda: presents(agent, sound), "the new certificate")
    assert net.ask_agent("status", "east")["warning"] == ""


def test_a_root_is_added_with_its_list_and_the_old_one_is_dropped(net, ca, tmp_path):
    new, own = tmp_path / "new", net.certs / "coordinator"
    run("certs", "--out", new, "guest")
    run("certs", "--out", new, "--revoke", "guest")
    both = (ca / "ca.pem").read_text() + (new / "ca.pem").read_text()
    for caller in new / "operator", new / "guest", ca / "operator":
        (caller / "ca.pem").write_text(both)
    net.start_coordinator(1).await_log("listening")

    def connect(caller):
        return Client(net.address, "coordinator", caller)

    connected = connect(ca / "operator")
    assert (connected.health(), connect(new / "operator").health()) == (Code.OK, Code.UNAVAILABLE)
    shutil.copy(new / "crl.pem", own)
    net.await_status(lambda status: "crl.pem is not signed" in status["warning"])
    (own / "ca.pem").write_text(both)
    until(lambda: connect(new / "operator").health() == Code.OK, "the new root")
    until(lambda: connect(new / "guest").health() == Code.PERMISSION_DENIED, "its list")
    assert connected.health() == Code.OK

    shutil.copytree(new / "coordinator", own, dirs_exist_ok=True)
    until(lambda: presents(net.coordinator, new / "coordinator"), "the new certificate")
    assert connected.health() == connect(ca / "operator").health() == Code.UNAVAILABLE
    assert connect(new / "operator").health() == Code.OK

"""Mutual TLS: making certificates, and who is refused what."""

import shutil
import socket
import ssl

import pytest
from harness import PATIENCE, free_address, run, until
from pki import issue, openssl, party_folder
from pooled import LINEAR, check_pooled
from relay import Relay, endpoint
from wire import Client, Code, Token

SITES = ("east", "north", "south", "west")


@pytest.fixture
def certs(net, tmp_path):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *SITES)
    return net.certs


def test_a_site_is_added_later_and_the_rest_keep_their_keys(net, certs, files, tmp_path):
    shutil.rmtree(certs / "west")
    before = {path: path.read_bytes() for path in certs.rglob("*.*")}
    assert f"made {certs}/west" in run("certs", "--out", certs, "east", "west").stdout
    assert all(path.read_bytes() == data for path, data in before.items())
    for key in certs / "ca.key", certs / "west/key.pem":
        assert key.stat().st_mode & 0o077 == 0
    assert {path.name for path in (certs / "west").iterdir()} == {"ca.pem", "cert.pem", "key.pem"}
    openssl(certs, "verify -x509_strict -CAfile ca.pem west/cert.pem")
    net.start(files)
    check_pooled(net.fit(*LINEAR), files)


@pytest.mark.parametrize("name", ["../up", "ca.key", "East", "a,DNS:operator", ""])
def test_certs_refuses_a_name_that_is_not_safe(certs, name):
    before = sorted(certs.parent.rglob("*"))
    assert f"'{name}'" in run("certs", "--out", certs, name, status=2).stderr
    assert sorted(certs.parent.rglob("*")) == before


def test_ones_own_pki_with_an_intermediate_works(net, files, tmp_path):
    net.certs = pki = tmp_path / "pki"
    pki.mkdir()
    issue(pki, "root", None, "basicConstraints=critical,CA:TRUE")
    issue(pki, "branch", "root", "basicConstraints=critical,CA:TRUE")
    for name in "coordinator", "operator", *SITES:
        issue(pki, name, "branch", f"subjectAltName=DNS:{name}.example")
        party_folder(pki, name, "root", "branch")
    net.start(files)
    check_pooled(net.fit(*LINEAR), files)


def test_a_faulty_certificate_folder_stops_a_process_at_once(net, certs, files, tmp_path):
    run("certs", "--out", tmp_path / "other", "east")
    issue(certs, "expired", "ca", "", days=-1)
    issue(certs, "web", "ca", "extendedKeyUsage=serverAuth")
    net.certs = None

    def with_file(name, source):
        folder = tmp_path / f"other-{name}"
        shutil.copytree(certs / "east", folder)
        shutil.copy(source / name, folder)
        return folder

    for name, folder, cause in [
        ("east", tmp_path / "absent", "absent/ca.pem: No such file"),
        ("east", certs, f"give one party's folder, such as {certs}/operator"),
        ("east", with_file("key.pem", certs / "west"), "is not the key of the certificate"),
        ("east", with_file("ca.pem", tmp_path / "other"), "is not signed by ca.pem"),
        ("expired", party_folder(certs, "expired", "ca"), "certificate has expired"),
        ("web", party_folder(certs, "web", "ca"), "clientAuth"),
        ("west", certs / "east", "holds the certificate of 'east', not of 'west'"),
    ]:
        agent = net.start_agent(name, files["east"], "--certs", folder)
        assert agent.wait() == 2 and cause in agent.log()
    false = net.start_coordinator(1, "--certs", certs / "east")
    assert false.wait() == 2 and "not of 'coordinator'" in false.log()


def test_servers_answer_no_missing_expired_or_foreign_certificate(net, certs, files, tmp_path):
    run("certs", "--out", tmp_path / "other", "west")
    foreign = tmp_path / "other/operator"
    shutil.copy(certs / "ca.pem", foreign)  # It trusts the servers; they must not trust it.
    issue(certs, "expired", "ca", "", days=-1)
    issue(certs, "web", "ca", "extendedKeyUsage=serverAuth")
    issue(certs, "self", None, "", subject="/CN=operator")
    issue(certs, "leaf", "ca", "")
    issue(certs, "below", "leaf", "", subject="/CN=operator")
    # A good certificate behind its own must not vouch for it.
    issue(certs, "shielded", None, "", subject="/CN=operator")
    unsound = [party_folder(certs, name, "ca") for name in ("expired", "web", "self")]
    unsound += [party_folder(certs, name, "ca", "leaf") for name in ("below", "shielded")]
    net.start({"east": files["east"]})
    for address, peer, method in [
        (net.address, "coordinator", "Coordinator.GetStatus"),
        (net.agents["east"].address, "east", "Agent.GetStatus"),
    ]:
        assert Client(address, peer, certs / "operator").call(method).state == 0  # IDLE
        for stranger in [
            Client(address),
            Client(address, peer, certs / "operator", anonymous=True),
            Client(address, peer, foreign),
            *(Client(address, peer, folder) for folder in unsound),
        ]:
            assert stranger.refusal(method)[0] == Code.UNAVAILABLE


def test_a_refused_caller_gains_nothing_by_resuming_its_session(net, certs):
    issue(certs, "self", None, "", subject="/CN=operator")
    net.start_coordinator(1).await_log("listening")

    def greeted(folder):
        """Whether the server speaks HTTP/2 on a new session, and on that session resumed."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.maximum_version = ssl.TLSVersion.TLSv1_2  # Its ticket comes within the handshake.
        context.load_verify_locations(folder / "ca.pem")
        context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
        context.set_alpn_protocols(["h2"])
        session, answers = None, []
        for resumed in False, True:
            plain = socket.create_connection(endpoint(net.address), PATIENCE)
            with context.wrap_socket(plain, session=session) as link:
                assert link.session_reused == resumed
                session = link.session
                answers.append(link.recv(1) != b"")
        return answers

    assert greeted(certs / "operator") == [True, True]
    assert greeted(party_folder(certs, "self", "ca")) == [False, False]


def test_a_party_with_no_certificate_or_a_foreign_one_is_told_why(net, certs, files, tmp_path):
    net.start({"east": files["east"]})
    net.certs = None
    run("certs", "--out", tmp_path / "other", "west")
    status = ("status", "--coordinator", net.address)
    assert "may need a certificate, given by --certs" in run(*status, status=1).stderr
    foreign = ("--certs", tmp_path / "other/west")
    assert "from another CA" in run(*status, *foreign, status=1).stderr
    agent = net.start_agent("west", files["west"], *foreign)
    assert agent.wait() == 2 and "from another CA" in agent.log()
    net.start_agent("south", files["south"]).await_log("may need a certificate")
    assert net.coordinator.log().count("registered at") == 1


def test_a_party_with_certificates_never_falls_back_to_plaintext(net, certs, files):
    net.certs = None
    net.start_coordinator(1).await_log("listening")
    agent = net.start_agent("east", files["east"], "--certs", certs / "east")
    agent.await_log("without --certs")
    assert net.ask("status")["agents"] == []


def test_a_site_cannot_pose_as_the_coordinator(net, certs, files):
    net.start({"east": files["east"]})
    net.address = net.agents["east"].address
    west = net.start_agent("west", files["west"])
    assert west.wait() == 2 and "holds another party's certificate" in west.log()
    refused = run("submit", *net.operator_flags(), *LINEAR, status=1)
    assert "holds another party's certificate" in refused.stderr


def test_a_token_goes_only_to_the_holder_of_the_right_certificate(net, certs, files):
    net.start_coordinator(3, "--no-relay")
    net.start_agent("east", files["east"])
    north = net.start_agent("north", files["north"])
    net.start_agent("west", files["west"], "--advertise", north.address)
    net.ask("submit", *LINEAR)
    logs = (net.agents["east"].log, north.log)
    until(lambda: any("holds another party's certificate" in log() for log in logs))
    assert net.ask("status")["state"] == "RUNNING"


def test_only_the_operator_gives_orders_and_a_site_speaks_only_as_itself(net, certs, files):
    net.start(files)
    net.ask("submit", *LINEAR, "--pace", 60_000)
    link = ("--coordinator", net.address, "--certs", certs / "east")
    for words in ("submit", *LINEAR), ("cancel",), ("remove", "west"):
        assert "needs the certificate of 'operator'" in run(*words, *link, status=1).stderr
    for caller in "east", "operator":
        client = Client(net.address, "coordinator", certs / caller)
        member = {"name": "west", "address": free_address(), "life": 1}
        for code, text in [
            client.refusal("Coordinator.Sync", member=member, status={"name": "west"}),
            client.refusal("Coordinator.Report", name="west"),
        ]:
            assert code == Code.PERMISSION_DENIED and "certificate of 'west'" in text
    status = net.ask("status")
    assert (status["job"], status["state"], len(status["agents"])) == ("1", "RUNNING", 4)
    net.ask("cancel")


def test_a_token_is_taken_only_from_a_neighbour_under_its_own_name(net, certs, files):
    net.start(files, "--topology", "ring")
    net.ask("submit", *LINEAR, "--pace", 60_000)
    task = int(net.await_agent("north", lambda status: status["tasks"])["tasks"][0]["task"])

    def offer(caller, sender):
        token = Token(job=1, task=task, epoch={"number": 1}, hop=1, visited=b"\0", survey={})
        token.sender = SITES.index(sender)
        client = Client(net.agents["north"].address, "north", certs / caller)
        return client, "Agent.ReceiveToken", token

    for caller, sender in (
        ("west", "west"),
        ("west", "east"),
        ("south", "east"),
        ("operator", "east"),
    ):
        assert Client.refusal(*offer(caller, sender))[0] == Code.PERMISSION_DENIED
    assert net.ask_agent("status", "north")["visits"] == "0"
    Client.call(*offer("east", "east"))
    assert net.ask_agent("status", "north")["visits"] == "1"
    net.ask("cancel")


@pytest.mark.parametrize("tls", [True, False])
def test_an_eavesdropper_reads_only_plaintext_links(net, certs, files, tls):
    net.certs = certs if tls else None
    tap = Relay(free_address(), plaintext=False)
    net.start_coordinator(2)
    net.start_agent("east", files["east"])
    net.start_agent("west", files["west"], "--advertise", tap.address, address=tap.target)
    assert net.fit("--model", "linear", "--target", "y")["state"] == "CONVERGED"
    tap.close()
    assert len(tap.overheard) > 1000 and (b"sick" in tap.overheard) != tls


def test_a_proxy_in_the_environment_is_not_used(net, certs, files):
    address = free_address()
    env = dict.fromkeys(["http_proxy", "https_proxy", "grpc_proxy"], f"http://{address}")
    env |= {"no_proxy": "", "no_grpc_proxy": ""}
    with socket.create_server(endpoint(address)) as proxy:
        net.start_coordinator(4, env=env)
        for name, path in files.items():
            net.start_agent(name, path, env=env)
        check_pooled(net.fit(*LINEAR, env=env), files)
        proxy.setblocking(False)
        with pytest.raises(BlockingIOError):
            proxy.accept()

"""TLS and the login of --http."""

import base64
import http.client
import re
import shutil
import socket
import ssl
from contextlib import ExitStack, closing

import pytest
from harness import HOST, PATIENCE, free_address, run, shell
from pki import AUTHORITY, issue, openssl

PATHS = ("/", "/page.js", "/metrics", "/data/status", "/data/graph", "/data/result", "/nothing")
TLS = ("--http-cert", "page.pem", "--http-key", "page.key")
LOGIN = ("--http-login", "logins")


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("issued")
    issue(folder, "root", None, AUTHORITY)
    issue(folder, "middle", "root", AUTHORITY)
    for name in ("page", "renewed"):
        issue(folder, name, "middle", "subjectAltName=DNS:hub.example")
    issue(folder, "expired", "middle", "", days=-1)
    issue(folder, "client", "middle", "extendedKeyUsage=clientAuth")
    openssl(folder, "pkey -in page.key -aes128 -passout pass:word -out locked.key")
    # Chains come in both orders.
    for name, parts in ("page", ("page", "middle")), ("renewed", ("middle", "renewed")):
        chain = "".join((folder / f"{part}.pem").read_text() for part in parts)
        (folder / f"{name}.pem").write_text(chain)
    (folder / "logins").write_text("ann:s3cret\n")
    return folder


@pytest.fixture(autouse=True)
def here(issued, tmp_path, monkeypatch):
    """The working folder, with a copy of those files."""
    monkeypatch.chdir(shutil.copytree(issued, tmp_path / "here"))
    return tmp_path / "here"


class Client:
    """Of a new coordinator's page. Over TLS it trusts `root`, and expects the host `name`."""

    def __init__(
        self, net, *flags, host="127.0.0.1", root="root.pem", name="hub.example", env=None
    ):
        net.start_coordinator(2, "--http", f"{host}:0", *flags, env=env).await_log("listening")
        self.line = re.search(r".*/metrics are at (https?)://[^/]*:(\d+)/.*", net.coordinator.log())
        self.address, self.name = ("127.0.0.1", int(self.line[2])), name
        self.tls = ssl.create_default_context(cafile=root) if self.line[1] == "https" else None

    def plain(self):
        return socket.create_connection(self.address, PATIENCE)

    def open(self):
        link = self.plain()
        return self.tls.wrap_socket(link, server_hostname=self.name) if self.tls else link

    def get(self, path="/metrics", login=None, method="GET", **headers):
        if login is not None:
            headers["Authorization"] = "Basic " + base64.b64encode(login.encode()).decode()
        with closing(http.client.HTTPConnection(self.name)) as connection:
            connection.sock = self.open()
            connection.request(method, path, headers=headers)
            reply = connection.getresponse()
            reply.text = reply.read().decode()
        return reply

    def certified(self):
        with self.open() as link:
            return link.getpeercert()["subject"][-1][0][1]


def test_every_path_needs_a_login(net, here):
    text = "ann:s3cret\r\n\r\n# bob:gone\r\n zoë: pä:ss word \r\n"
    (here / "logins").write_bytes(text.encode("utf-8-sig"))
    (here / "settings").write_text("http-cert = page.pem\nhttp-key = page.key\n")
    page = Client(net, "--config", "settings", env={"WALKMAN_HTTP_LOGIN": "logins"})
    assert page.tls
    for path in PATHS:
        assert page.get(path).status == 401
    assert page.get(method="POST").getheader("WWW-Authenticate").startswith("Basic ")
    for login in ("", "ann:", "ann:s3cre", "ann:s3crets", "zoë:s3cret", "# bob:gone", "bob:gone"):
        assert page.get(login=login).status == 401, login
    for header in ("", "Basic", "Basic !", "Bearer YW5uOnMzY3JldA=="):
        assert page.get(Authorization=header).status == 401, header
    for login in ("ann:s3cret", "zoë:pä:ss word"):
        assert "walkman_job_id 0" in page.get(login=login).text
    assert "s3cre" not in net.coordinator.log()


def test_a_changed_login_file_is_taken_up_and_a_faulty_one_admits_nobody(net, here):
    page = Client(net, *LOGIN)

    def admitted():
        return [u for u in ("ann", "bob") if page.get(login=f"{u}:s3cret").status == 200]

    assert admitted() == ["ann"]
    for text, users in ("bob:s3cret", ["bob"]), ("", []), ("ann:s3cret", ["ann"]):
        (here / "logins").write_text(text)
        assert admitted() == users
    assert net.coordinator.log().count("nobody can log in") == 1


def test_a_renewed_certificate_is_taken_up_once_its_key_is_there(net):
    page = Client(net, *TLS)
    shutil.copy("renewed.pem", "page.pem")
    assert [page.certified(), page.certified()] == ["page", "page"]
    assert net.coordinator.log().count("the page keeps the certificate that it has") == 1
    shutil.copy("renewed.key", "page.key")
    assert page.certified() == "renewed"


def test_the_coordinators_own_certificate(net, here):
    net.certs = here / "certs"
    run("certs", "--out", net.certs, "east")
    page = Client(net, "--http-tls", root="certs/ca.pem", name="coordinator")
    assert page.get().status == 200


def test_nothing_before_tls_1_2_though_the_system_allows_it(net, here):
    lax = "openssl_conf=a\n[a]\nssl_conf=b\n[b]\nsystem_default=c\n[c]\nMinProtocol=TLSv1\n"
    (here / "lax.cnf").write_text(lax + "CipherString=DEFAULT:@SECLEVEL=0\n")
    env = {"OPENSSL_CONF": "lax.cnf"}
    page = Client(net, *TLS, env=env)
    client = ("openssl", "s_client", "-connect", "{}:{}".format(*page.address))
    shell(*client, "-tls1_2", env=env, input="")
    assert "alert protocol version" in shell(*client, "-tls1_1", env=env, input="", status=1).stderr
    page.tls = None
    with pytest.raises((OSError, http.client.HTTPException)):
        page.get()


def test_clients_that_stall_hold_up_neither_the_page_nor_a_stop(net):
    page = Client(net, *TLS)
    with ExitStack() as stack:
        stalled = []
        for _ in range(2):
            stalled += [stack.enter_context(page.plain()) for _ in range(100)]
            for link in stalled[-100:]:
                link.sendall(b"\x16\x03\x01")  # The start of a handshake.
            assert page.get().status == 200
        # The oldest has made room already, and the newest is still open.
        stalled[0].setblocking(False)
        assert stalled[0].recv(1) == b""
        stalled[-1].setblocking(False)
        with pytest.raises(BlockingIOError):
            stalled[-1].recv(1)
        net.coordinator.popen.terminate()
        assert net.coordinator.popen.wait(20) == 0  # Less than a connection is given.


@pytest.mark.parametrize(
    "flags, remedies",
    [
        (("--insecure",), {"--http-cert", "--http-login"}),
        (("--insecure", *TLS), {"--http-login"}),
        (("--insecure", *LOGIN), {"--http-cert", "passwords"}),
        ((*TLS, *LOGIN), set()),
    ],
)
def test_beyond_loopback_it_warns_of_what_is_lacking(net, flags, remedies):
    page = Client(net, *flags, host="0.0.0.0")
    assert set(re.findall("--http-cert|--http-login|passwords", page.line[0])) == remedies
    assert (" WARN " in page.line[0]) == bool(remedies)
    assert page.get(login="ann:s3cret").status == 200


def refusal(*flags):
    return run("coordinator", "--listen", free_address(), "--agents", 2, *flags, status=2).stderr


@pytest.mark.parametrize(
    "certificate, key, says",
    [
        ("absent", "page.key", "--http-cert: cannot read absent"),
        ("page.pem", ".", "--http-key: cannot read ."),
        ("page.key", "page.key", "--http-cert page.key: it holds no PEM certificate"),
        ("page.pem", "locked.key", "--http-key locked.key: it holds no unencrypted"),
        ("page.pem", "renewed.key", "--http-key renewed.key: it is not the key"),
        ("expired.pem", "expired.key", "--http-cert expired.pem: the certificate expired on 2"),
        ("client.pem", "client.key", "--http-cert client.pem: the certificate does not permit"),
    ],
)
def test_an_unfit_certificate_is_refused(certificate, key, says):
    assert says in refusal("--http", f"{HOST}:0", "--http-cert", certificate, "--http-key", key)


@pytest.mark.parametrize(
    "text, says",
    [
        ("\r\n# ann:s3cret\n", "logins: it has no line"),
        ("ann:s3cret\nbob: \n", "logins, line 2: the password is empty"),
        ("s3cret", "logins, line 1: expected USER:PASSWORD"),
        (":s3cret", "logins, line 1: the user's name is empty"),
        ("ann:$apr1$s3cret", "logins, line 1: that is a hash"),
    ],
)
def test_a_faulty_login_file_is_refused_and_not_quoted(here, text, says):
    (here / "logins").write_text(text)
    error = refusal("--http", f"{HOST}:0", *LOGIN)
    assert f"--http-login {says}" in error and "s3cret" not in error


@pytest.mark.parametrize(
    "flags, says",
    [
        (("--http", 0, *TLS[:2]), "--http-cert needs --http-key"),
        (("--http", 0, *TLS[2:]), "--http-key needs --http-cert"),
        (("--http", 0, "--http-tls"), "--http-tls needs --certs"),
        (("--http", 0, "--http-login", ""), "--http-login: expected"),
        (("--http", 0, "--http-login", "absent"), "--http-login: cannot read absent"),
        (LOGIN, "--http-login needs --http"),
        (("--http", "0.0.0.0:0", *TLS), "is not loopback"),
        (("--http", "0.0.0.0:0", *LOGIN), "is not loopback"),
    ],
)
def test_flags_that_do_not_go_together(flags, says):
    assert says in refusal(*flags)

"""`walkman doctor`: each step fails for its own fault and for no other."""

import contextlib
import fcntl
import json
import os
import shutil
import signal
import socketserver
import ssl
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import free_address, require, run, shell, until
from pki import AUTHORITY, issue, party_folder
from pooled import LINEAR, check_pooled
from relay import endpoint
from tinyproxy import Tinyproxy
from wire import grpc, message_type

PASSWORD = "s3cr3t-word"
EMPTY_SETTINGS_FRAME = bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])


class Site:
    """The site east, which by default only dials out."""

    def __init__(self, net, files):
        self.net, self.files, self.certs = net, files, net.certs

    def flags(self, name="east", **changes):
        """A change to None leaves that flag out."""
        settings = {"name": name, "data": self.files[name], "coordinator": self.net.address}
        settings |= {"certs": self.certs / name} | changes
        pairs = [(f"--{k.replace('_', '-')}", v) for k, v in settings.items() if v is not None]
        return [word for pair in pairs for word in pair]

    def steps(self, status=0, env=None, prefix=(), **changes):
        """By step, or by the neighbour's name."""
        flags = self.flags(**{"timeout": 60} | changes)
        done = run("doctor", *flags, "--json", status=status, env=env, prefix=prefix)
        assert PASSWORD not in done.stdout + done.stderr
        report = json.loads(done.stdout)
        assert report["ok"] == (status == 0)
        return {step.get("name", step["step"]): step for step in report["steps"]}

    def fault(self, step, **changes):
        """What is said of `step`, which must be the last and the only one to fail."""
        *earlier, last = self.steps(status=1, **changes).values()
        assert (last["step"], last["state"]) == (step, "FAILED"), last
        assert last["remedy"] and all(each["state"] != "FAILED" for each in earlier)
        return f"{last['detail']}\n{last['remedy']}"

    def expired(self):
        issue(self.certs, "east", "ca", "", days=-1)
        return party_folder(self.certs, "east", "ca")

    def foreign(self):
        run("certs", "--out", self.net.folder / "other", "east")
        return self.net.folder / "other/east"


@pytest.fixture
def site(net, files, tmp_path):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files)
    return Site(net, files)


@contextlib.contextmanager
def serving(answer):
    """The address of a server that calls `answer` with each connection."""

    class Server(socketserver.ThreadingTCPServer):
        daemon_threads = True

        def finish_request(self, request, client_address):
            with contextlib.suppress(OSError):
                answer(request)

    address = free_address()
    with Server(endpoint(address), socketserver.BaseRequestHandler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield address
        server.shutdown()


def saying(words):
    return serving(lambda caller: (caller.recv(4096), caller.sendall(words), caller.recv(1)))


def silent():
    return serving(lambda caller: list(iter(lambda: caller.recv(4096), b"")))


def tls_server(folder, trusted=None, heard=None):
    """Greets as gRPC does. With `trusted`, a CA, it adds to `heard` how each handshake went."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    if trusted:
        context.verify_mode = ssl.CERT_REQUIRED
        context.load_verify_locations(trusted)
    heard = [] if heard is None else heard

    def answer(caller):
        try:
            with context.wrap_socket(caller, server_side=True) as link:
                link.sendall(EMPTY_SETTINGS_FRAME)
                heard.append(link.getpeercert())
        except ssl.SSLCertVerificationError as error:
            heard.append(error.verify_message)

    return serving(answer)


@contextlib.contextmanager
def coordinator_saying(site, **fields):
    """Has only GetStatus, and gives this one."""
    status = message_type("NetworkStatus")(topology="complete", **fields).SerializeToString()
    methods = {"GetStatus": grpc.unary_unary_rpc_method_handler(lambda *_: status)}
    handler = grpc.method_handlers_generic_handler("walkman.v1.Coordinator", methods)
    server = grpc.server(ThreadPoolExecutor(1), [handler])
    pair = [(site.certs / "coordinator" / name).read_bytes() for name in ("key.pem", "cert.pem")]
    site.net.address = free_address()
    server.add_secure_port(site.net.address, grpc.ssl_server_credentials([pair]))
    server.start()
    try:
        yield
    finally:
        server.stop(None).wait()


def test_before_the_agent_has_started_it_passes_and_leaves_no_trace(site, net, tmp_path):
    net.start_coordinator(2).await_log("listening")
    state = tmp_path / "new/state"
    words = site.flags(state_dir=state, audit_log=state / "audit.jsonl")
    config = tmp_path / "agent.conf"
    config.write_text(
        "".join(f"{k[2:]} = {v}\n" for k, v in zip(words[::2], words[1::2], strict=True))
    )
    lines = run("doctor", "--config", config).stdout.splitlines()
    assert [line[9:22].strip() for line in lines[:-2]] == [
        *("settings", "data", "state", "audit log", "certificate", "dns", "tcp", "tls", "dates"),
        *("coordinator", "clock", "membership", "relay", "neighbours"),
    ]
    assert all(line.startswith("OK ") for line in lines[:-2]) and lines[-1] == "No step failed."
    assert "40 rows, 5 columns" in lines[1] and "within a minute" in lines[10]
    status = net.ask("status")
    assert not state.parent.exists() and status["agents"] == status["refusals"] == []


def test_it_takes_every_flag_of_an_agent():
    agent, doctor = (run(verb, "--help").stdout.split("\n\n") for verb in ("agent", "doctor"))
    groups = [part for part in agent if "\n  --" in part]
    assert len(groups) == 3 and set(groups) < set(doctor)
    assert "--name is required" in run("doctor", status=2).stderr


def test_it_refuses_the_settings_that_an_agent_does_in_the_same_words(site):
    here = free_address()
    for flags in [
        site.flags(certs=None),
        site.flags(certs=site.certs / "west"),
        [*site.flags(), "--insecure"],
        site.flags(certs=None, listen="0.0.0.0:0"),
        site.flags(listen="0.0.0.0:0"),
        site.flags(advertise=here),
        site.flags(listen=here, advertise="0.0.0.0:1"),
    ]:
        (step,) = json.loads(run("doctor", "--json", *flags, status=1).stdout)["steps"]
        assert run("agent", *flags, status=2).stderr == f"walkman: {step['detail']}\n"


def test_an_analysts_certificate_is_not_a_sites(site):
    run("certs", "--out", site.certs, "--role", "analyst", "ann")
    site.files["ann"] = site.files["east"]
    assert "an analyst's" in site.fault("settings", name="ann")


def test_the_files(site, tmp_path):
    assert "No such file" in site.fault("data", data=tmp_path / "absent.csv")
    (tmp_path / "torn.csv").write_text(f"a,b\n1,2\n3,4\n5,{PASSWORD},6\n7,8\n")
    assert "line 4" in site.fault("data", data=tmp_path / "torn.csv")
    assert "lacks age" in site.fault("data", allow_columns="age")
    data = site.steps(status=1, allow_columns="A,age")["data"]
    assert data["state"] == "WARNING" and "lacks age, which" in data["detail"]
    assert "Not a directory" in site.fault("state", state_dir=site.files["east"] / "state")
    assert "No such file" in site.fault("audit log", audit_log=tmp_path / "absent/log")
    assert "Is a directory" in site.fault("audit log", audit_log=tmp_path)
    assert "No such file" in site.fault("listen", listen=f"unix:{tmp_path}/absent/socket")


def test_a_file_that_never_answers_times_out(site):
    with (site.certs / "east/ca.pem").open() as held:
        # Opening a leased file waits, as on a dead mount. Its holder is sent a signal.
        fcntl.fcntl(held, fcntl.F_SETSIG, signal.SIGWINCH)
        fcntl.fcntl(held, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        assert "not finished" in site.fault("settings", timeout=0.2)


def test_the_certificate_folder(site, tmp_path):
    folder = tmp_path / "own"
    assert f"certs --out {folder} --request east" in site.fault("certificate", certs=folder)
    run("certs", "--out", folder, "--request", "east")
    assert f"no cert.pem yet\nSend {folder}/east.csr" in site.fault("certificate", certs=folder)
    for name in "ca.pem", "cert.pem":
        shutil.copy(site.certs / "east" / name, folder)
    assert "not the key of the certificate" in site.fault("certificate", certs=folder)
    run("certs", "--out", site.certs, "--revoke", "east")
    assert "is revoked" in site.fault("certificate")


def test_a_closed_port_and_a_proxy_that_is_only_in_the_environment(site):
    unset = dict.fromkeys(["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"], "")
    said = site.fault("tcp", env=unset)
    assert "Connection refused" in said and "--proxy" not in said
    env = {"https_proxy": f"http://ann:{PASSWORD}@{free_address()}"}
    assert "https_proxy is set, but only --proxy counts" in site.fault("tcp", env=env)


def test_names_routes_and_firewalls_in_a_network_of_its_own(site):
    require("nft")
    if os.geteuid() != 0 or shell("unshare", "-n", "true", status=None).returncode != 0:
        pytest.skip("a network namespace needs root")
    alone = ("unshare", "-n")
    assert "hub.invalid" in site.fault("dns", prefix=alone, coordinator="hub.invalid:443")
    both = {"coordinator": "hub.invalid:443", "proxy": "http://proxy.invalid:3128"}
    assert "name proxy.invalid" in site.fault("dns", prefix=alone, **both)

    rule = "allow outbound TCP from this machine to 192.0.2.1, port 443"
    said = site.fault("tcp", prefix=alone, coordinator="192.0.2.1:443")
    assert "Network is unreachable" in said and rule in said
    wall = "add table ip t; add chain ip t c { type filter hook input priority 0; policy drop; }"
    script = f'ip link set lo up && ip address add 192.0.2.1 dev lo && nft "{wall}" && exec "$@"'
    walled = (*alone, "sh", "-c", script, "sh")
    said = site.fault("tcp", prefix=walled, coordinator="192.0.2.1:443", timeout=1)
    assert "no answer in 1 second" in said and rule in said


def test_a_proxy(site, net, tmp_path):
    assert "the proxy at" in site.fault("tcp", proxy=f"http://ann:{PASSWORD}@{free_address()}")
    port = endpoint(net.address)[1]
    with Tinyproxy(tmp_path, login=("ann", PASSWORD), ports=[port]) as proxy:
        said = site.fault("proxy", proxy=f"http://{proxy.address}")
        assert "HTTP 407" in said and "Give them" in said
        assert "Check the user" in site.fault("proxy", proxy=proxy.url.replace("ann", "bob"))
        assert "HTTP 403" in site.fault("proxy", proxy=proxy.url, coordinator=free_address())
        assert "could not connect" in site.fault("proxy", proxy=proxy.url)
        net.start_coordinator(1).await_log("listening")
        assert "neighbours" in site.steps(proxy=proxy.url)
        assert proxy.log().count(f"CONNECT {net.address}") == 5  # The status came that way too.
    ntlm = b"HTTP/1.1 407 No\r\nProxy-Authenticate: NTLM\r\n\r\n"
    for server, seconds, cause in [
        (saying(b"SSH-2.0-OpenSSH\r\n"), 60, "does not answer CONNECT in HTTP"),
        (saying(ntlm), 60, "does not offer Basic"),
        (silent(), 1, "no answer to CONNECT"),
    ]:
        with server as address:
            assert cause in site.fault("proxy", proxy=f"http://{address}", timeout=seconds)


def test_something_else_answers_at_the_coordinators_port(site, tmp_path):
    issue(tmp_path, "wall", None, AUTHORITY, subject="/CN=Acme-Inspection")
    issue(tmp_path, "coordinator", "wall", "")
    inspector = tls_server(party_folder(tmp_path, "coordinator", "wall"))
    for server, seconds, cause in [
        (saying(b"HTTP/1.1 400 Bad Request\r\n\r\n"), 60, "plain HTTP"),
        (saying(b"SSH-2.0-OpenSSH\r\n"), 60, "neither TLS nor gRPC"),
        (serving(lambda _: None), 60, "before it showed a certificate"),
        (silent(), 1, "does not answer a TLS handshake"),
        (inspector, 60, "issued by 'Acme-Inspection'\nIf that issuer is a firewall"),
        (tls_server(site.certs / "west"), 60, "another party's certificate, that of 'west'"),
    ]:
        with server as address:
            assert cause in site.fault("tls", coordinator=address, timeout=seconds)


def test_a_coordinator_without_certificates(site, net):
    net.certs = None
    net.start({"west": site.files["west"]})
    assert "without --certs" in site.fault("tls")
    plain = {"certs": None, "listen": free_address()}
    assert site.steps(**plain)["west"]["route"] == "direct"
    agent = net.agents["west"].address
    assert "another kind of server" in site.fault("coordinator", coordinator=agent, **plain)


def test_certificates_that_the_two_ends_do_not_agree_on(site, net):
    net.start_coordinator(1).await_log("listening")
    assert "has no --certs" in site.fault("tls", certs=None, listen=free_address())
    foreign = site.foreign()
    said = site.fault("tls", certs=foreign)
    assert "from another CA, also named 'Walkman CA'" in said and "inspects" not in said
    with (foreign / "ca.pem").open("a") as roots:
        roots.write((site.certs / "ca.pem").read_text())
    assert "closed the connection on seeing this site's" in site.fault("tls", certs=foreign)


def test_revocation_of_either_end(site, net):
    run("certs", "--out", site.certs, "--revoke", "east")
    (site.certs / "east/crl.pem").unlink()
    net.start_coordinator(1).await_log("listening")
    last = [*site.steps(status=1).values()][-1]
    assert last["step"] in ("tls", "coordinator") and "revoked" in last["detail"] + last["remedy"]
    shown = shutil.copytree(site.certs / "coordinator", net.folder / "shown")
    run("certs", "--out", site.certs, "--revoke", "coordinator")
    with tls_server(shown) as address:
        assert "its certificate is revoked" in site.fault("tls", name="west", coordinator=address)


def test_dates_and_the_clock_that_they_may_be_blamed_on(site, net):
    net.start_coordinator(1).await_log("listening")
    issue(site.certs, "west", "ca", "", days=5)
    party_folder(site.certs, "west", "ca")
    dates = site.steps(name="west", listen=free_address())["dates"]
    assert dates["state"] == "WARNING" and "another 5 days" in dates["detail"]
    site.expired()
    said = site.fault("dates")
    assert said.startswith("this site's certificate expired on") and "clock reads" in said
    with tls_server(site.certs / "coordinator") as lenient:
        assert "so the clocks differ" in site.fault("dates", coordinator=lenient)
    issue(site.certs, "coordinator", "ca", "", days=-1)
    with tls_server(party_folder(site.certs, "coordinator", "ca")) as address:
        said = site.fault("dates", name="west", coordinator=address)
        assert "'coordinator' expired on" in said and "the fault is the coordinator's" in said


def test_what_the_status_says_of_the_clock_and_of_this_site(site):
    with coordinator_saying(site, time=time.time() + 5 * 3600):
        assert "5 hours behind" in site.fault("clock")
    with coordinator_saying(site, time=time.time() - 600, relay=True):
        assert site.steps()["clock"]["state"] == "WARNING"
    mended = {"name": "east", "count": 1, "cause": "its certificate has expired"}
    with coordinator_saying(site, time=time.time(), relay=True, refusals=[mended]):
        assert site.steps()["membership"]["state"] == "WARNING"
    with coordinator_saying(site, time=time.time()):
        assert "--no-relay" in site.fault("relay")
    with coordinator_saying(site, version="0.2.0"):
        assert "upgrade it" in site.fault("relay")
        assert "not compared" in site.steps(listen=free_address())["clock"]["detail"]


def test_a_refusal_and_a_removal_last_until_the_remedy_is_followed(site, net, tmp_path):
    (tmp_path / "edges").write_text("north west\n")
    net.start_coordinator(2, "--topology", tmp_path / "edges").await_log("listening")
    run("agent", *site.flags(), status=2)
    assert "has no edge for 'east'" in site.fault("membership")

    west = net.spawn("agent", *site.flags("west"))
    west.await_log("registered")
    west.kill()
    run("remove", "west", *net.operator_flags())
    assert "the operator removed this site" in site.fault("membership", name="west")
    run("agent", *site.flags("west"))
    assert "not registered yet" in site.steps(name="west")["membership"]["detail"]


def test_a_neighbours_expired_certificate_is_that_sites_fault(site):
    west = {"name": "west", "address": free_address(), "certificate_days_left": -3}
    with coordinator_saying(site, agents=[west]):
        said = site.fault("neighbour", listen=free_address())
        assert "west: down: its certificate expired 3 days ago\nThat fault is at west" in said
    issue(site.certs, "west", "ca", "", days=-1)
    with tls_server(party_folder(site.certs, "west", "ca")) as address:
        with coordinator_saying(
            site, agents=[{"name": "west", "address": address, "reachable": 1}]
        ):
            said = site.fault("neighbour", listen=free_address())
            assert "'west' expired on" in said and "That fault is at west" in said


def test_a_large_network_is_sampled(site):
    agents = [{"name": f"site{k}", "address": "relay/x", "reachable": k < 99} for k in range(100)]
    with coordinator_saying(site, agents=agents):
        steps = site.steps(status=1, listen=free_address())
    assert steps["neighbours"]["detail"] == "trying 64 of 100" and "site99" in steps
    assert sum(step["step"] == "neighbour" for step in steps.values()) == 64


def test_only_neighbours_are_greeted_while_the_agent_runs(site, net, files):
    net.start_coordinator(4, "--topology", "ring", "--no-relay").await_log("listening")
    net.start_agent("south", files["south"]).await_log("registered")
    assert "not known" in site.steps(listen=free_address())["neighbours"]["detail"]
    net.start_agent("north", files["north"]).await_log("registered")
    net.start_agent("west", files["west"], "--advertise", free_address()).await_log("registered")
    east = net.start_agent("east", files["east"], state=True)
    east.await_log("registered")
    steps = site.steps(status=1, listen=east.address, state_dir=net.state_dir("east"))
    assert [name for name, step in steps.items() if step["state"] == "FAILED"] == ["west"]
    assert steps["north"]["route"] == "direct" and "south" not in steps
    assert "nothing is listening" in steps["west"]["detail"]
    assert "firewalls" in steps["west"]["remedy"]


def test_neighbours_are_direct_relayed_or_down_and_the_agent_is_undisturbed(site, net, files):
    net.start_coordinator(4).await_log("listening")
    net.start_agent("north", files["north"])
    net.start_agent("south", files["south"], "--advertise", free_address())
    west = net.spawn("agent", *site.flags("west"))
    net.await_status(lambda status: len(status["agents"]) == 3)

    def routes(status=0):
        steps = site.steps(status=status)
        return [steps[name]["route"] for name in ("north", "south", "west")]

    assert routes() == ["direct", "relayed", "relayed"]
    net.spawn("agent", *site.flags()).await_log("registered")
    assert routes() == ["direct", "relayed", "relayed"]
    check_pooled(net.fit(*LINEAR), files)
    assert "is back" not in net.coordinator.log()

    west.kill()
    net.await_status(lambda status: not status["agents"][3]["reachable"])
    assert "That fault is at west, not here" in site.fault("neighbour")


def test_an_agent_shows_its_lapsed_certificate_before_it_exits(site):
    heard = []
    run("certs", "--out", site.certs, "--revoke", "west")
    site.expired()
    with tls_server(site.certs / "coordinator", site.certs / "ca.pem", heard) as address:
        errors = run("agent", *site.flags(coordinator=address), status=2).stderr
        assert "certificate has expired" in errors and "walkman doctor" in errors
        assert until(lambda: heard) == ["certificate has expired"]
        run("agent", *site.flags("west", coordinator=address), status=2)
        assert until(lambda: heard[1:])[0]["subject"][0] == (("commonName", "west"),)
    with silent() as address:
        assert "has expired" in run("agent", *site.flags(coordinator=address), status=2).stderr


def test_both_ends_give_the_cause_of_a_failed_handshake(site, net):
    net.start_coordinator(1).await_log("listening")
    flags = site.flags(certs=site.foreign(), listen=free_address())
    last = run("agent", *flags, status=2).stderr.splitlines()[-1]
    assert "from another CA, also named" in last and "`walkman doctor`" in last
    assert "expired" not in last
    run("agent", *site.flags(certs=site.expired()), status=2)
    status = net.await_status(lambda status: len(status["refusals"]) == 2)
    assert "expired" in status["refusals"][0]["cause"]
    assert [refusal["name"] for refusal in status["refusals"]] == ["east", "east"]


def test_a_site_that_the_edge_file_lacks_is_told_before_it_starts(site, net, tmp_path):
    (tmp_path / "edges").write_text("north south\n")
    net.start_coordinator(2, "--topology", tmp_path / "edges").await_log("listening")
    assert "has no edge for 'east'" in site.fault("membership")
    assert net.ask("status")["refusals"] == []

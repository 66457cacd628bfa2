"""The gRPC client, through an HTTP CONNECT proxy."""

import shutil
import subprocess
import traceback

import pytest
import walkman
from harness import PATIENCE, free_address, run, until
from tinyproxy import Tinyproxy
from walkman._proxy import Proxy
from wire import Client, Code

LOGIN = ("ann", "s3.cret")


@pytest.fixture
def proxy(tmp_path):
    with Tinyproxy(tmp_path, login=LOGIN) as running:
        yield running


def test_an_analyst_fits_through_it(net, files, proxy, tmp_path, monkeypatch):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files)
    run("certs", "--out", net.certs, "--role", "analyst", "alice")
    net.start(files)
    monkeypatch.setenv("no_proxy", "*")
    with walkman.connect(net.address, certs=net.certs / "alice", proxy=proxy.url) as hub:
        fit = hub.fit("y ~ a", model="linear")
        assert (fit.submitter, fit.relayed_hops) == ("alice", 0)
        assert fit.submitted_at == net.ask("result")["submitted_at"] != ""
        fit.report(tmp_path / "report.html")
        assert LOGIN[1] not in f"{hub!r} {fit.raw} {(tmp_path / 'report.html').read_text()}"
    # One each for the program's check, the look at the certificate, and the channel.
    assert proxy.log().count(f"CONNECT {net.address} ") == 3


def test_an_analysts_renewed_certificate_is_taken_up(certified, files):
    net, alice = certified, ("certs", "--out", certified.certs, "--role", "analyst", "alice")
    run(*alice)
    net.start(files)
    net.fit("--model", "mean")
    with walkman.connect(net.address, certs=net.certs / "alice") as hub:
        with pytest.raises(walkman.Error, match="job 1 is not alice's"):
            hub.result()
        old = shutil.copytree(net.certs / "alice", net.folder / "old")
        run("certs", "--out", net.certs, "--revoke", "alice")
        shutil.rmtree(net.certs / "alice")
        run(*alice)
        until(lambda: Client(net.address, "coordinator", old).health() != Code.OK)
        assert hub.fit("y ~ a", model="linear").submitter == "alice"


def test_there_is_no_way_round_it_and_no_password_shows(net, proxy, tmp_path, monkeypatch):
    commands, popen = [], subprocess.Popen
    net.start_coordinator(1).await_log("listening")
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", lambda c, **k: commands.append(c) or popen(c, **k))
        hub = walkman.connect(net.address, proxy=proxy.url.replace("s3.", "s3%2E"), timeout=0)
    assert commands and "cret" not in str(commands)
    status = hub.status()
    assert status.state == "IDLE" and status.links.empty and status.refusals.empty

    proxy.stop()
    with pytest.raises(walkman.Unreachable):
        hub.status()
    with Tinyproxy(tmp_path, proxy.address, login=("ann", "other")):
        with pytest.raises(walkman.Unreachable, match="user name and password") as caught:
            walkman.connect(net.address, proxy=proxy.url, timeout=0)
    assert LOGIN[1] not in "".join(traceback.format_exception(caught.value))


def test_proxy_variables_are_ignored(net, monkeypatch):
    net.start_coordinator(1)
    for name in ("http_proxy", "https_proxy", "grpc_proxy", "WALKMAN_PROXY"):
        monkeypatch.setenv(name, f"http://{free_address()}")
    monkeypatch.setenv("no_proxy", "")
    assert walkman.connect(net.address, timeout=PATIENCE).status().state == "IDLE"


@pytest.mark.parametrize(
    "url, login",
    [
        ("HTTP://[::1]:3128/", b""),
        ("http://ann@[::1]:3128", b"ann:"),
        ("http://ann:p@ss:/# 100%@[::1]:3128", b"ann:p@ss:/# 100%"),
        ("http://a%5Cnn:%25%34%31é@[::1]:3128", "a\\nn:%41é".encode()),
    ],
)
def test_passwords_as_people_paste_them(url, login):
    assert Proxy.parse(url) == Proxy.parse(Proxy.parse(url).url()) == Proxy("[::1]:3128", login)


@pytest.mark.parametrize(
    "url", ["", "ann:s3cret@localhost:1", "https://ann:s3cret@localhost:1", "http://ann:s3cret"]
)
def test_a_malformed_url_is_not_quoted(url):
    with pytest.raises(walkman.BadInput, match=r"^proxy= takes http://\S+PORT$"):
        walkman.connect(free_address(), proxy=url)

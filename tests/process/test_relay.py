"""Sites that only dial out, and the coordinator's relay between them."""

import contextlib
import itertools
import queue

import numpy as np
import pytest
from harness import Network, free_address, links, run, until
from pooled import (
    LINEAR,
    LOGISTIC,
    check_close,
    check_pooled,
    estimates,
    make_sites,
    pooled_fit,
    read_rows,
    write_csv,
)
from tinyproxy import Tinyproxy
from wire import Client
from wiretap import Wiretap

SLOW_WALK = (*LINEAR, "--update", "prox", "--tokens", 1, "--pace", 20)


def start(net, files, *flags, state=False):
    net.start_coordinator(len(files), *flags, state=state).await_log("listening")
    for name, path in files.items():
        net.start_relayed(name, path, state=state)
    for name in files:
        net.coordinator.await_log(f"{name} registered")


def check_relayed(result, files):
    check_close(result, pooled_fit(read_rows(files.values()), result["model"]))
    assert result["relayed_hops"] == result["hops"] != "0"


def await_hops(net, more=5):
    hops = int(net.ask("status")["hops"])
    status = net.await_status(lambda s: int(s["hops"]) > hops + more)
    assert status["state"] == "RUNNING"


@pytest.fixture(scope="module")
def relayed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relayed")
    files = make_sites(folder)
    run("certs", "--out", folder / "certs", *files)
    with Network(folder, folder / "certs") as net:
        start(net, files)
        yield net, files


@pytest.mark.parametrize(
    "job",
    [
        (*LOGISTIC, "--tokens", 1),
        (*LOGISTIC, "--tokens", 4),
        (*LOGISTIC, "--private", "--tokens", 4),
        (*LOGISTIC, "--metric", "diagonal"),
        (*LINEAR, "--update", "prox"),
        (*LINEAR, "--update", "gradient"),
    ],
    ids=lambda job: " ".join(map(str, job[6:])),
)
def test_every_update_gives_the_pooled_fit_with_every_hop_relayed(relayed, job):
    net, files = relayed
    check_relayed(net.fit(*job), files)


def test_the_papers_algorithm(relayed):
    net, files = relayed
    result = net.fit("--model", "mean", "--features", "a,y", "--plain")
    check_close(result, read_rows(files.values())[:, [0, 3]].mean(0))
    assert result["relayed_hops"] == result["hops"]


def test_cross_validation_counts_the_hops_of_all_its_tasks(relayed):
    result = relayed[0].fit(*LINEAR, "--l1", "auto")
    assert result["state"] == "CONVERGED" and result["relayed_hops"] == result["hops"]


def test_status_shows_every_link_before_a_token_needs_it(relayed):
    net, files = relayed
    wanted = dict.fromkeys(itertools.permutations(files, 2), "RELAYED")
    status = net.await_status(lambda s: links(s) == wanted)
    assert all(a["relayed"] and 820 < a["certificate_days_left"] < 825 for a in status["agents"])


@pytest.mark.parametrize("topology", ["ring", "star", "one-way"])
def test_other_topologies(certified, files, topology, tmp_path):
    if topology == "one-way":
        topology = tmp_path / "edges"
        topology.write_text("east -> north\nnorth -> south\nsouth -> west\nwest -> east\n")
    start(certified, files, "--topology", topology)
    for tokens in 1, 4:
        check_relayed(certified.fit(*LOGISTIC, "--tokens", tokens), files)


def test_a_token_larger_than_a_circuits_window(certified, tmp_path):
    random, width = np.random.default_rng(1), 1100
    tables = {name: random.integers(-9, 10, (700, width + 1)) for name in ("east", "west")}
    header = [*(f"x{k}" for k in range(width)), "y"]
    files = {k: write_csv(tmp_path / f"{k}-wide.csv", header, t) for k, t in tables.items()}
    start(certified, files)
    result = certified.fit("--model", "linear", "--target", "y", "--metric", "full")
    rows = np.vstack(list(tables.values()))
    x = np.column_stack([np.ones(len(rows)), rows[:, :-1]])
    np.testing.assert_allclose(estimates(result), np.linalg.solve(x.T @ x, x.T @ rows[:, -1]), 1e-4)
    assert int(result["bytes"]) > 4 << 20 and result["relayed_hops"] == result["hops"]


def test_only_the_links_to_a_site_that_does_not_listen_are_relayed(certified, files):
    net = certified
    net.start_coordinator(len(files))
    for name, path in files.items():
        (net.start_relayed if name == "west" else net.start_agent)(name, path)
    pairs = itertools.permutations(files, 2)
    wanted = {pair: "RELAYED" if pair[1] == "west" else "DIRECT" for pair in pairs}
    status = net.await_status(lambda s: links(s) == wanted)
    assert [agent["relayed"] for agent in status["agents"]] == [False, False, False, True]
    result = net.fit(*LOGISTIC, "--tokens", 1)
    check_pooled(result, files)
    assert 0 < int(result["relayed_hops"]) <= net_visits(net, "west")
    assert net.fit(*LOGISTIC, "--sites", "east,north,south")["relayed_hops"] == "0"


def net_visits(net, name):
    def visits(status):
        return {agent["name"]: int(agent["visits"]) for agent in status["agents"]}

    hops = int(net.ask("status")["hops"])
    return visits(net.await_status(lambda s: sum(visits(s).values()) >= hops))[name]


def tls_records(stream):
    while len(stream) >= 5 + (size := int.from_bytes(stream[3:5], "big")):
        assert stream[1] == 3
        yield stream[0]
        stream = stream[5 + size :]


def test_the_coordinator_carries_only_ciphertext(certified, files):
    net = certified
    for path in files.values():
        path.write_text(path.read_text().replace("a,b,c", "troponin,b,c", 1))
    net.start_coordinator(len(files))
    with contextlib.ExitStack() as stack:
        taps = [stack.enter_context(Wiretap(net, name)) for name in files]
        for (name, path), tap in zip(files.items(), taps, strict=True):
            net.start_relayed(name, path, coordinator=tap.address)
        result = net.fit("--model", "linear", "--target", "y", "--features", "troponin,b,c")
    check_relayed(result, files)
    carried = [stream for tap in taps for stream in list(tap.circuits.values()) if stream]
    assert sum(map(len, carried)) > 2 * int(result["bytes"])  # Each byte goes up and then down.
    handshake, change_of_cipher, encrypted = 22, 20, 23
    for stream in carried:
        hello, *rest = tls_records(stream)
        assert hello == handshake and set(rest) <= {change_of_cipher, encrypted}
        assert b"troponin" not in stream and b"ReceiveToken" not in stream
    assert all(b"troponin" in tap.calls for tap in taps)  # The job, which it may read.


def test_a_circuit_that_the_coordinator_leads_elsewhere_carries_nothing(certified, files):
    net = certified
    del files["south"]
    net.start_coordinator(len(files))
    with Wiretap(net, "east", misdirect={"west": "north"}) as tap:
        for name, path in files.items():
            net.start_relayed(name, path, coordinator=tap.address if name == "east" else None)
        status = net.await_status(lambda s: len(links(s)) == 6)
    assert links(status)["east", "north"] == "RELAYED"
    refused = {"to": "west", "state": "DOWN", "cause": "it holds another party's certificate"}
    assert refused in status["agents"][0]["links"]


def test_a_killed_coordinator_agent_or_proxy_costs_only_time(certified, files, tmp_path):
    net = certified
    net.start_coordinator(len(files), state=True)
    with Tinyproxy(tmp_path) as proxy:
        for name, path in files.items():
            net.start_relayed(name, path, "--proxy", proxy.url, state=True)
        net.ask("submit", *SLOW_WALK, "--tol", 1e-12)
        await_hops(net)
        net.coordinator.kill()
        net.start_coordinator(len(files), state=True)
        await_hops(net)
        proxy.stop()
        proxy.start()
        net.agents["north"].kill()
        net.start_relayed("north", files["north"], "--proxy", proxy.url, state=True)
        check_relayed(net.result(), files)


def test_a_proxy_that_drops_idle_connections_finds_none(certified, files, tmp_path):
    net = certified
    net.start_coordinator(len(files)).await_log("listening")
    with Tinyproxy(tmp_path, login=("ann", "s3cret"), idle=3) as proxy:
        for name, path in files.items():
            net.start_relayed(name, path, "--proxy", proxy.url)
        check_relayed(net.fit(*LINEAR), files)
        idle = ("bash", "-c", f"cat </dev/tcp/{proxy.address.replace(':', '/')}")
        run(*idle[1:], binary=idle[0], status=None)  # Returns once the proxy has dropped it.
        check_relayed(net.fit(*LINEAR), files)
        assert proxy.log().count(f"CONNECT {net.address}") == len(files)

        report = tmp_path / "report.html"
        net.fit(*LINEAR, "--proxy", proxy.url, "--report", report)
        assert proxy.address in report.read_text() and "s3cret" not in report.read_text()


def test_a_proxy_that_refuses_is_named_and_the_password_is_not(certified, files, tmp_path):
    net = certified
    net.start_coordinator(1).await_log("listening")
    agent = ("agent", "--name", "east", "--data", files["east"], *net.identity("east"))
    with Tinyproxy(tmp_path, login=("ann", "right"), ports=[443]) as proxy:
        for url, words in [
            (f"http://{proxy.address}", "wants a user name and password"),
            (f"http://ann:wr@ng@{proxy.address}", "refused those in --proxy"),
            (f"http://ann:r%69ght@{proxy.address}/", "does not allow that host or port (HTTP 403)"),
            ("ann:wr@ng@proxy", "expected http://[USER:PASSWORD@]HOST:PORT"),
        ]:
            said = run(*agent, "--coordinator", net.address, "--proxy", url, status=2).stderr
            said += run("status", *net.operator_flags(), "--proxy", url, status=None).stderr
            assert said.count(words) == 2 and "wr@ng" not in said
    url = "http://ann:wr@ng@a:1"
    for slip in [
        ("status", f"--proxi={url}"),
        ("status", "--proxi", url),
        ("status", "--prox=ann:wr@ng@a:1"),
        ("status", "--coordinator", f"--proxy={url}"),
        (f"--proxy={url}", "status"),
    ]:
        assert "wr@ng" not in run(*slip, status=2).stderr
    nobody = ("--coordinator", net.address, "--proxy", f"http://{free_address()}")
    said = run("status", *nobody, *net.identity("operator"), status=1).stderr
    assert "the proxy at" in said and "nothing is listening there" in said


def test_the_port_of_the_live_page_is_named(certified, files):
    net, page = certified, free_address()
    net.start_coordinator(1, "--http", page, "--http-tls").await_log("listening")
    agent = net.start_relayed("east", files["east"], coordinator=page)
    assert agent.wait() == 2 and "the live page's port" in agent.log()


def test_a_revoked_site_loses_its_circuits(certified, files):
    net = certified
    start(net, files)
    net.ask("submit", *SLOW_WALK, "--tol", 1e-9)
    await_hops(net)
    west, unsent = Client(net.address, "coordinator", net.certs / "west"), queue.Queue()
    unsent.put(b"")
    stream = west.channel.stream_stream("/walkman.v1.Relay/Attach")(iter(unsent.get, None))
    assert next(stream) == b""  # It is attached.
    run("certs", "--out", net.certs, "--revoke", "west")
    until(stream.done, "the relay to close its stream")
    unsent.put(None)
    status = net.await_status(lambda s: "revoked" in s["message"])
    assert status["waiting_for"] == ["west"]
    assert [r["cause"] for r in status["refusals"]] == ["its certificate is revoked"]
    net.ask("remove", "west")
    assert net.ask("status")["removed"] == []  # It has stopped, so it may come back at once.
    del files["west"]
    check_relayed(net.result(), files)


def test_a_second_agent_behind_the_relay_cannot_take_a_name_in_use(certified, files):
    net = certified
    start(net, files)
    first = net.agents["east"]
    rival = net.start_relayed("east", files["west"])
    assert rival.wait() == 2 and "is in use" in rival.log() and first.running()
    check_relayed(net.fit(*LINEAR), files)


def test_what_cannot_be_relayed_is_refused_with_the_remedy(certified, files):
    net = certified
    agent = ("agent", "--name", "east", "--data", files["east"], "--coordinator", net.address)
    assert "--listen is required without --certs" in run(*agent, status=2).stderr
    agent = (*agent, *net.identity("east"))
    assert "--advertise needs --listen" in run(*agent, "--advertise", "a:1", status=2).stderr
    net.start_coordinator(2, "--no-relay")
    cause = "the coordinator does not relay, so the agent needs --listen"
    assert cause in run(*agent, status=2).stderr
    status = net.ask("status")
    assert [(r["name"], r["cause"]) for r in status["refusals"]] == [("east", cause)]
    assert cause in net.coordinator.log()
    net.start_agent("east", files["east"]).await_log("registered with")
    assert net.ask("status")["refusals"] == []

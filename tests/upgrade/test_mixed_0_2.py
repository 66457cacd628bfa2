"""Networks in which some parties still run 0.2.0.

A party of that release ignores a field that it does not know, and adds nothing to one. So a later
party that sends it more, or waits for more, need not fail: it may only give a wrong figure. These
tests therefore read every request as 0.2.0 does, and hold all that a result adds to today's own.
"""

import json
from contextlib import ExitStack, closing

import numpy as np
import pytest
from compare import ROUTE, check_holds, check_same_fit
from harness import Network, free_address, run, run_json, until
from pooled import LINEAR, LOGISTIC, check_close, pooled_fit, read_rows, write_csv
from protos import Tap, lost_on
from releases import program_of, source_of
from wire import Token

VERSION = "0.2.0"
SITES = ("east", "north", "south", "west")
OLD_PARTIES = {
    "old coordinator": {"coordinator"},
    "some old agents": {"east", "south"},
    "other old agents": {"north", "west"},
    "all old agents": set(SITES),
    "one new agent": {"operator", "coordinator", "east", "north", "west"},
}

# Which links to check, and how they stand. Only a coordinator that knows these is sent them.
OF_LINKS = {"SyncRequest.8", "SyncRequest.status.12"}

COX = 'Surv(time, sick == "yes") ~ a + ward + strata(.site)'
# Each of these runs open and --private.
JOBS = [
    ("linear", "y ~ a * ward + log(time) + I(b^2)", "--where", "c > -1.5 & grade != 3"),
    ("linear", "y ~ a + factor(grade)", "--cluster", "family", "--weights", "w"),
    ("linear", "y ~ a + day", "--reference", "day=2020-02-01", "--tokens", 4, "--pace", 1),
    ("linear", "y ~ a + b + c", "--l1", "auto", "--folds", 3, "--l1-grid", "0.3,0.03"),
    ("linear", "y ~ a + ward", "--metric", "sparse"),
    ("linear", "y ~ a + b + c", "--metric", "working-set", "--l1", 0.1),
    ("logistic", "sick ~ a + b + ward", "--robust", "--tokens", 4, "--pace", 1),
    ("logistic", "cbind(count, w) ~ a"),
    ("logistic", 'I(ward == "day") ~ a + I(ward == "day" & b > 0)'),
    ("poisson", "count ~ a + ward + offset(log(time))"),
    ("gamma", "time ~ a + b"),
    ("cox", COX),
    ("cox", f"{COX} + strata(grade)", "--cluster", "family"),
    ("describe", "~ a + cost + ward + grade + day", "--by", "sick"),
    ("describe", "~ cost + log(time)", "--tokens", 4, "--pace", 1),
    ("linear", "y ~ absent"),
]
OPEN_JOBS = [
    ("logistic", "sick ~ a + b", "--by-site"),
    ("poisson", "count ~ a", "--by-site", "--tokens", 4, "--pace", 1),
    ("cox", COX, "--by-site"),
    ("linear", "y ~ a + (1 | .site)"),
    ("logistic", "sick ~ a + (1 | .site)"),
    ("linear", "y ~ a + .site", "--sites", "east,north,south,west", "--update", "prox"),
    ("describe", "~ cost + sick", "--by", ".site"),
]
ALL_JOBS = [
    ("--model", model, "--formula", *rest)
    for model, *rest in (*JOBS, *((*job, "--private") for job in JOBS), *OPEN_JOBS)
]


@pytest.fixture(scope="module")
def old():
    return program_of(VERSION)


def write_table(path, random, rows=60):
    """With a skewed column, overdispersed counts, dates, codes, identifiers and gaps."""
    x = random.normal(random.normal(size=3) / 2, 1, size=(rows, 3))
    t = 0.3 + x @ [0.8, -0.5, 0.1] + random.normal() / 2
    columns = {
        **dict(zip("abc", x.T.round(4), strict=True)),
        "ward": random.choice(["day", "night", "Théâtre"], rows),
        "grade": random.integers(1, 4, rows),
        "day": random.choice(["2020-01-31", "2020-02-01", "2021-12-31"], rows),
        "family": [f"{k // 3}.5" for k in range(rows)],
        "y": (t + random.normal(size=rows)).round(4),
        "sick": np.where(random.random(rows) < 1 / (1 + np.exp(-t)), "yes", "no"),
        "count": random.poisson(np.exp(t / 2 + random.normal(size=rows))),
        "time": (0.01 + random.exponential(np.exp(-t / 2))).round(3),
        "cost": random.lognormal(0, 3, rows).round(3),
        "w": random.integers(1, 4, rows),
    }
    table = [list(row) for row in zip(*columns.values(), strict=True)]
    table[5][0] = "NA"
    return write_csv(path, list(columns), table)


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("study"), np.random.default_rng(3)
    return {name: write_table(folder / f"{name}.csv", random) for name in SITES}


@pytest.fixture(scope="module")
def alone(tables, old):
    """For each job, what 0.2.0 alone makes of it, and what today's program does."""
    results = {
        job: [run_json("fit", *tables.values(), *job, binary=by, status=None) for by in (old, None)]
        for job in ALL_JOBS
    }
    states = [then["state"] for then, _ in results.values()]
    assert sorted(set(states)) == ["BAD_INPUT", "CONVERGED", "SEPARATED"]
    assert states.count("CONVERGED") == len(states) - 4
    return results


def check_additions(mixed, then, now, path=""):
    """Whatever 0.2.0 would not have said is either empty or what today's parties say alone."""
    if isinstance(mixed, dict):
        for key in mixed.keys() - ROUTE:
            if key in then:
                check_additions(mixed[key], then[key], now.get(key, then[key]), f"{path}.{key}")
            elif mixed[key]:
                assert key in now, f"only a mixed network gives {path}.{key}"
                check_holds(mixed[key], now[key], f"{path}.{key}", tolerance=1e-5)
    elif isinstance(mixed, list) and mixed and isinstance(mixed[0], dict):
        for k, parts in enumerate(zip(mixed, then, now, strict=True)):
            check_additions(*parts, f"{path}[{k}]")


def check_mixed(result, then, now, old_parties):
    refused = then["state"] == "BAD_INPUT"  # The message names the site that was asked first.
    check_same_fit(result, {"state": "BAD_INPUT"} if refused else then)
    check_additions(result, then, now)
    named = sorted(old_parties & {*SITES})
    named = ", ".join(["the coordinator"] * ("coordinator" in old_parties) + named)
    note = f"the job used only what walkman {VERSION} can do, as that is the version at {named}"
    assert set(result["notes"]) - {*then["notes"], *now["notes"]} == {note}
    assert {*then["notes"]} & {*now["notes"]} <= set(result["notes"])


def programs(old, old_parties):
    return lambda party: {"binary": old if party in old_parties else None}


@pytest.mark.parametrize("mix", OLD_PARTIES)
def test_every_job_gives_what_it_did_and_nothing_is_sent_that_the_release_lacks(
    tmp_path, old, tables, alone, mix
):
    program, source = programs(old, OLD_PARTIES[mix]), source_of(VERSION)
    with ExitStack() as stack:
        net = stack.enter_context(Network(tmp_path))
        net.start_coordinator(len(SITES), **program("coordinator"))
        uplink = stack.enter_context(closing(Tap(net.address)))
        links = {name: stack.enter_context(closing(Tap(free_address()))) for name in SITES}
        for name, link in links.items():
            net.spawn(
                *("agent", "--name", name, "--data", tables[name], "--coordinator", uplink.address),
                *("--listen", link.target, "--advertise", link.address),
                **program(name),
            )
        for job, (then, now) in alone.items():
            print(*job)
            result = net.fit(*job, status=None, **program("operator"))
            check_mixed(result, then, now, OLD_PARTIES[mix])
            tokens = [data for link in links.values() for data in take(link)]
            assert len(tokens) >= (len(SITES) if then["state"] == "CONVERGED" else 0)
            for names, requests in (
                (("Token", "ProbeRequest"), tokens),
                (("SyncRequest", "ReportRequest"), take(uplink)),
            ):
                lost = {lost for data in requests for lost in lost_on(source, names, data)}
                assert lost <= (set() if "coordinator" in OLD_PARTIES[mix] else OF_LINKS)
        versions = {a["name"]: a["version"] for a in net.ask("status")["agents"]}
        assert {name for name in SITES if versions[name] == VERSION} == OLD_PARTIES[mix] & {*SITES}


def take(tap):
    taken, tap.requests = tap.requests, []
    return taken


def test_those_checks_catch_a_later_field_and_a_sum_that_lacks_some_sites():
    token = Token()
    token.tour.plan.recipe.spelt.append("id")
    lost = lost_on(source_of(VERSION), ("Token", "ProbeRequest"), token.SerializeToString())
    assert len(lost) == 1 and lost[0].startswith("Token.tour.plan.recipe.")
    with pytest.raises(AssertionError, match="pearson"):
        check_additions({"sites": [{"pearson": 3}]}, {"sites": [{}]}, {"sites": [{"pearson": 5}]})


def test_its_commands_run_todays_network(net, old, tables, alone):
    net.start(tables)
    for job, (_, now) in alone.items():
        result = net.fit(*job, status=None, binary=old)
        if now["state"] == "BAD_INPUT":
            assert result["state"] == "BAD_INPUT"
        else:
            check_same_fit(now, result)


@pytest.mark.parametrize("mix", ["old coordinator", "some old agents"])
def test_signed_keys_and_revocations_pass_between_the_releases(net, files, old, mix):
    program = programs(old, OLD_PARTIES[mix])
    net.certs = net.folder / "certs"
    run("certs", "--out", net.certs, *files, **program("coordinator"))
    net.start_coordinator(len(files), **program("coordinator"))
    for name, path in files.items():
        net.start_agent(name, path, **program(name))
    check_close(net.fit(*LINEAR, "--private"), pooled_fit(read_rows(files.values())))
    run("certs", "--out", net.certs, "--revoke", "west,south", **program("south"))
    assert [net.agents[name].wait() for name in ("west", "south")] == [2, 2]


@pytest.mark.parametrize("party", ["coordinator", "west"])
def test_a_flag_that_it_lacks_is_refused_by_name(net, files, old, party):
    program = programs(old, {party})
    net.start_coordinator(len(files), **program("coordinator"))
    for name, path in files.items():
        net.start_agent(name, path, **program(name)).await_log("registered with")
    job = (*LINEAR, "--cluster", ".site", "--no-cluster-adjust")
    refusal = run("submit", *net.operator_flags(), *job, status=2).stderr
    assert party in refusal
    assert f"runs walkman {VERSION}, which lacks --no-cluster-adjust; upgrade it" in refusal


@pytest.mark.parametrize("first", ["coordinator", "north"])
@pytest.mark.parametrize(
    "method", [("--update", "prox"), ("--tokens", 1), ("--tokens", 1, "--private")], ids=str
)
def test_parties_are_upgraded_one_by_one_during_a_job(net, stall, old, method, first):
    stall.binary = old
    stall.begin(*LOGISTIC, state=True, after=4, method=method)
    stall.binary = None
    for party in sorted(["coordinator", *SITES], key=lambda name: name != first):
        if party == "coordinator":
            assert net.coordinator.stop() == 0
            net.start_coordinator(len(SITES), state=True).await_log("listening")
        elif party != "south" or first == "coordinator":
            assert net.agents[party].stop() == 0
            stall.start(party).await_log("registered with")
    assert net.ask("status")["state"] == "RUNNING"
    stall.link.mend()
    result = net.result()
    check_close(result, pooled_fit(read_rows(stall.files.values()), "logistic"))
    assert not any("changed" in note for note in result["notes"])
    if "--private" not in method:
        stall.check_resumed()


def test_its_coordinator_is_given_no_hash_in_a_private_job(net, files, old):
    """It would take the pooled one for a site's own, and blame that site for a change."""
    net.start_coordinator(len(files), binary=old)
    for name, path in files.items():
        net.start_agent(name, path)
    net.fit(*LINEAR, "--private")
    assert {net.ask_agent("status", name)["fingerprint"] for name in files} == {"0"}


def test_an_audit_log_catches_up_from_its_coordinator(net, files, old, tmp_path):
    log = tmp_path / "audit.jsonl"
    net.start_coordinator(len(files), binary=old)
    for name, path in files.items():
        net.start_agent(name, path, *(("--audit-log", log) if name == "west" else ()))
    net.fit(*LINEAR)
    until(lambda: "ended" in log.read_text(), "the audit log")
    assert net.agents["west"].stop() == 0
    for _ in range(2):
        net.fit(*LINEAR, "--sites", "east,north")
    net.start_agent("west", files["west"], "--audit-log", log)
    until(lambda: log.read_text().count("\n") == 4, "the audit log")
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    assert [(line["job"], line["event"]) for line in lines[2:]] == [(k, "excluded") for k in "23"]

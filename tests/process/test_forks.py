"""Newton's update and forked sweeps among real processes."""

import math

import pytest
from harness import run, run_json
from pooled import LINEAR, LOGISTIC, check_pooled
from wire import Client, Code, altered

FOLDS = ("--l1", "auto", "--standardize")


@pytest.mark.parametrize("topology", ["complete", "ring", "star"])
def test_forks_give_the_pooled_fit_in_less_depth(files, topology):
    fit = ("fit", *files.values(), *LOGISTIC, "--topology", topology, "--pace", 3)
    one, forked = (run_json(*fit, "--tokens", tokens) for tokens in (1, "auto"))
    check_pooled(forked, files)
    assert one["depth"] == one["hops"] and one["update"] == "newton"
    assert int(forked["depth"]) < int(one["depth"])
    assert f"hops ({forked['depth']} deep)" in run(*fit).stdout


def test_a_given_number_of_ways_gives_the_same_digits_every_time(files):
    first, second = (run_json("fit", *files.values(), *LOGISTIC, "--tokens", 3) for _ in range(2))
    assert first["coefficients"] == second["coefficients"] and first["hops"] == second["hops"]


@pytest.mark.parametrize("tokens", [1, 2, 3])
@pytest.mark.parametrize("victim", ["holder", "west"])
def test_a_site_killed_within_a_sweep_is_counted_once(net, stall, tokens, victim):
    stall.begin(*LOGISTIC, state=True, after=2, method=("--tokens", tokens))
    name = stall.holder() if victim == "holder" else victim
    net.agents[name].kill()
    stall.start(name)
    assert int(stall.finish()["rows"]) == int(
        run_json("fit", *stall.files.values(), *LOGISTIC)["rows"]
    )
    assert "starting a new epoch" in net.agents[name].log()


def test_status_shows_a_fork_and_whom_it_waits_for(net, stall):
    stall.begin(*LOGISTIC, after=2, method=("--tokens", 3))
    status = net.await_status(lambda s: s["tokens"] == 3 and s["waiting_for"] == ["west"])
    assert status["agents"][0]["forked_to"] == ["north", "south", "west"]
    assert 0 < int(status["depth"]) < int(status["hops"])
    assert "3 tokens" in run("status", *net.operator_flags()).stdout
    stall.finish()


def test_all_folds_ride_one_token_and_resume_after_a_kill(net, stall):
    stall.begin(*LOGISTIC, *FOLDS, after=15, method=("--tokens", 1))
    name = stall.holder()
    assert len(net.ask_agent("status", name)["tasks"]) == 1
    net.agents[name].kill()
    stall.start(name)
    stall.link.mend()
    result = net.result()
    resumed = next(t for t in stall.link.tokens[len(stall.before) :] if t.path.HasField("plan"))
    assert len(resumed.path.folds) == 5 and resumed.path.folds[0].begun > 1
    calm, walked = (
        run_json("fit", *stall.files.values(), *LOGISTIC, *FOLDS, *flags)
        for flags in (("--tokens", 1), ("--update", "prox"))
    )
    assert int(calm["hops"]) <= 60 * calm["agents"]
    assert int(walked["depth"]) < int(walked["hops"]) / 3, "its folds walk side by side"
    for other in calm, walked:
        assert result["l1"] == pytest.approx(other["l1"])
        curves = [[p["error"] for p in r["cross_validation"]["curve"]] for r in (result, other)]
        assert len(curves[0]) == 50 and curves[0] == pytest.approx(curves[1], rel=1e-6)


def test_folds_that_cannot_share_a_plan_get_their_own(files):
    header, first, *rest = files["east"].read_text().splitlines()
    files["east"].write_text("\n".join([header, "1e12," + first.partition(",")[2], *rest]))
    fit = ("fit", *files.values(), *LINEAR, *FOLDS, "--l1-grid", "0.3,0.03")
    curves = [
        [point["error"] for point in run_json(*fit, *flags)["cross_validation"]["curve"]]
        for flags in ((), ("--update", "prox"))
    ]
    assert curves[0] == pytest.approx(curves[1], rel=1e-5)


def refusal_of(stall, token, path, value):
    code, text = Client(stall.link.target).refusal(
        "Agent.ReceiveToken", altered(token, path, value)
    )
    assert code == Code.INVALID_ARGUMENT, path
    return text


def test_a_malformed_branch_is_refused(stall):
    stall.begin(*LOGISTIC, after=3, method=("--tokens", 3))
    branch = stall.before[-1]
    for path, value, cause in [
        ("fork.ways", 1, "fork"),
        ("fork.answers", 5, "fork"),
        ("fork.depth", 2**64 - 1, "hop"),
        ("fork.stops", [{"agent": 2}], "fork"),
        ("fork.stops", [{"agent": 3, "branches": 2}, {"agent": 1}], "fork"),
        ("fork.stops", [{"agent": 3, "branches": 1}, {"agent": 9}], "fork"),
        ("fork.stops", [{"agent": 3, "gather_at": 4}], "fork"),
        ("visited", b"\x01", "visited"),
        ("closer", 4, "closer"),
        ("tour.newton", None, "phase"),
        ("tour.newton.in_play", [2, 1], "Newton step"),
        ("tour.newton.in_play", [0, 4], "Newton step"),
        ("tour.newton.in_play", [0, 1], "tour"),
        ("tour.newton.fall", math.nan, "Newton step"),
        ("tour.rough_curvature", [1.0], "curvature has 1 numbers"),
        ("tour.packed_sites", b"x" * 9999, "tour"),
    ]:
        assert cause in refusal_of(stall, branch, path, value), path
    stall.finish()


def test_a_malformed_path_is_refused(net, stall):
    stall.begin(*LOGISTIC, *FOLDS, after=12, method=("--tokens", 1))
    token = stall.before[-1]
    point = {"x": [0.0] * 4}
    for path, value, cause in [
        ("path.folds", [{}], "list of folds"),
        ("path.folds", [{"begun": 51}] * 5, "fold"),
        ("path.folds", [{"begun": 1}] * 5, "fold has 0 numbers"),
        ("path.folds", [{"points": [point]}] * 5, "path"),
        ("path.folds", [{"begun": 1, "held_out": [0], "points": [{}]}] * 5, "x has 0 numbers"),
        ("path.gradients", [1.0], "path has 1 numbers"),
        ("tour", point | {"newton": {}}, "phase"),
    ]:
        assert cause in refusal_of(stall, token, path, value), path
    stall.link.mend()
    assert net.result()["state"] == "CONVERGED"

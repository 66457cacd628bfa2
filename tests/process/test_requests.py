"""Malformed requests are refused with the cause, and the network goes on."""

import math

from harness import free_address
from pooled import LINEAR, check_pooled
from wire import Client, Code, altered

NOT_PROTOBUF = b"\xff\xff\xff"


def test_a_malformed_token_is_refused(stall):
    stall.begin(after=8)
    west = Client(stall.link.target)
    walk = next(t for t in stall.before if t.HasField("walk") and not t.walk.HasField("briefing"))
    survey = altered(walk, "survey", {})
    tour = altered(walk, "tour", {"x": [0.0] * 4, "refresh": True})
    for token, path, value, cause in [
        (walk, "walk.sum", [1.0] * 3, "sum has 3 numbers; the job needs 4"),
        (walk, "walk.sum", [1.0] * 100_000, "sum has 100000 numbers"),
        (walk, "walk.sum", None, "sum has 0 numbers"),
        (walk, "walk.sum", [1, 2, 3, math.nan], "not finite"),
        (walk, "walk.movement", math.inf, "movement"),
        (walk, "walk", None, "phase"),
        (walk, "sender", 4, "sender"),
        (walk, "epoch.founder", 2**32 - 1, "epoch"),
        (walk, "epoch.number", 2**64 - 1, "epoch"),
        (walk, "hop", 2**64 - 1, "hop"),
        (walk, "visited", b"", "visited"),
        (walk, "down", [{"to": 9}], "links down"),
        (survey, "survey.survey.weight", -1, "survey"),
        (survey, "survey.survey.target.levels", [{"name": "x" * 5000}], "survey"),
        (survey, "survey.checkpoint.x", [1.0], "checkpoint"),
        (survey, "survey.checkpoint.plan.aliased", [7], "plan"),
        (tour, "tour.x", [0.0] * 5, "x has 5 numbers"),
        (tour, "tour.curvature", [0.0] * 3, "curvature has 3 numbers"),
        (tour, "tour.course.relaxation", math.nan, "course"),
        (tour, "tour.frail_curvature", [0.0] * 3, "curvature has 3 numbers"),
        (tour, "tour.plan.whitening", [1.0], "plan"),
        (tour, "tour.plan.metric", 99, "plan"),
        (tour, "tour.meat", [0.0] * 3, "covariance has 3 numbers"),
        (tour, "tour.scores.steps", [1], "tour"),
        (tour, "tour.plan.recipe.effects", [{"features": [7], "all_levels": [True]}], "plan"),
        (walk, "inquiry", {}, "inquiry"),
        (walk, "inquiry.mixed", {"point": {"x": [0.0] * 4}, "scan": [1.0]}, "inquiry"),
        (walk, "inquiry.tabulation", {"round": 1}, "inquiry"),
    ]:
        code, text = west.refusal("Agent.ReceiveToken", altered(token, path, value))
        assert code == Code.INVALID_ARGUMENT and cause in text, path
    for path in "job", "task":
        assert west.refusal("Agent.ReceiveToken", altered(walk, path, 77))[0] == Code.UNAVAILABLE
    stall.finish()


def test_a_repeated_token_is_acknowledged_and_ignored(stall):
    stall.begin()
    stall.holder()
    west = Client(stall.link.target)
    for token in stall.before:
        west.call("Agent.ReceiveToken", token)
    assert west.call("Agent.GetStatus").visits == len(stall.before)
    assert not west.call("Agent.Probe", task=77).known
    stall.finish()


def test_bytes_that_are_no_request_harm_no_server(net, files):
    net.start(files)
    for address, service, methods in [
        (net.address, "Coordinator", "Submit Cancel Remove GetStatus Watch GetResult Sync Report"),
        (net.agents["east"].address, "Agent", "ReceiveToken Probe GetStatus GetResult"),
    ]:
        for method in methods.split():
            # More often than a server has calls waiting.
            for _ in range(5):
                code, _ = Client(address).refusal(f"{service}.{method}", NOT_PROTOBUF)
                assert code == Code.INTERNAL
    check_pooled(net.fit(*LINEAR), files)


def test_the_coordinator_refuses_malformed_orders_and_registrations(net, files):
    net.start(files)
    hub = Client(net.address)
    for fields, cause in [
        ({"model": 0}, "--model"),
        ({"model": 99}, "--model"),
        ({"walk": -1}, "--walk"),
        ({"metric": 99}, "--metric"),
        ({"l1": math.nan}, "--l1"),
        ({"tol": -1}, "--tol"),
        ({"timeout": math.inf}, "--timeout"),
        ({"relaxation": math.nan}, "--relaxation"),
        ({"target": "y" * 5000}, "--target"),
        ({"features": ["a", ""]}, "--features"),
        ({"l1_auto": True, "folds": 2**32 - 1}, "--folds"),
        ({"l1_auto": True, "l1_grid": [1.0] * 201}, "--l1-grid"),
    ]:
        code, text = hub.refusal("Coordinator.Submit", job={"model": 1, "target": "y"} | fields)
        assert code == Code.INVALID_ARGUMENT and cause in text

    sound = {"name": "extra", "address": free_address(), "life": 1}
    for member, status in [
        ({"name": ""}, {}),
        ({"name": "x" * 129}, {}),
        ({"name": "two\nlines"}, {}),
        ({"name": "operator"}, {}),
        ({"address": ""}, {}),
        ({"address": "127.0.0.1:99999"}, {}),
        ({"address": "127.0.0.1:0"}, {}),
        ({"life": 0}, {}),
        ({}, {"name": "east"}),
        ({}, {"warning": "x" * 5000}),
        ({}, {"tasks": [{"optimality": math.nan}]}),
        ({}, {"tasks": [{}] * 1000}),
    ]:
        member = sound | member
        status = {"name": member["name"]} | status
        code, _ = hub.refusal("Coordinator.Sync", member=member, status=status)
        assert code == Code.INVALID_ARGUMENT, (member, status)

    assert net.ask("status")["job"] == "0"
    check_pooled(net.fit(*LINEAR), files)
    for method in "Coordinator.Cancel", "Coordinator.GetResult":
        assert hub.refusal(method, job=2**64 - 1)[0] == Code.NOT_FOUND
    assert hub.refusal("Coordinator.Remove", name="é" * 100_000)[0] == Code.NOT_FOUND
    assert hub.refusal("Health.Check", service="other")[0] == Code.NOT_FOUND


def test_the_coordinator_refuses_a_malformed_outcome(net, stall):
    stall.begin()
    hub, task = Client(net.address), stall.before[0].task
    for outcome in [
        {"state": 99},
        {"state": "RUNNING"},
        {"state": "CONVERGED"},
        {"state": "FAILED", "seconds": math.nan},
        {"state": "FAILED", "message": "x" * 100_000},
        {"state": "FAILED", "sites": [{"agent": 4}]},
        {"state": "MAX_HOPS", "end": {"x": [1.0], "plan": {}}},
    ]:
        code, _ = hub.refusal("Coordinator.Report", name="east", outcome={"task": task} | outcome)
        assert code == Code.INVALID_ARGUMENT, outcome
    failure = {"task": task, "state": "FAILED"}
    code, _ = hub.refusal("Coordinator.Report", name="extra", outcome=failure)
    assert code == Code.PERMISSION_DENIED
    stall.finish()

"""A job that some party cannot honour is refused. The later release is tests/new_model's."""

import json

import numpy as np
import pytest
from harness import BINARY, run, run_json, until
from pooled import LINEAR, check_pooled, estimates, read_rows
from releases import COMMITS, program_of
from wire import Client, Code, message_type

LATER = BINARY.with_name("walkman-geometric")
GEOMETRIC = ("--model", "geometric", "--target", "sick", "--features", "a,b,c")
VERSION = run("--version").stdout.split()[1]


@pytest.fixture(params=[*COMMITS, VERSION])
def earlier(request):
    """A program without that model, and its version."""
    return program_of(request.param) if request.param in COMMITS else BINARY, request.param


def start_agents(net, files, binary=LATER):
    for name, path in files.items():
        net.start_agent(name, path, binary=binary).await_log("registered with")


def submit(net, *flags, status=2):
    return run("submit", *net.operator_flags(), *GEOMETRIC, *flags, binary=LATER, status=status)


def test_one_file_and_one_line_make_a_whole_model(files, tmp_path):
    fit, saved = ("fit", *files.values(), *GEOMETRIC), tmp_path / "model.json"
    result = run_json(*fit, "--out", saved, binary=LATER)
    rows = read_rows(files.values())
    x, y = np.column_stack([np.ones(len(rows)), rows[:, :3]]), rows[:, 4]
    mean = np.exp(x @ estimates(result))
    information = x.T * ((y + 1) * mean / (1 + mean) ** 2) @ x
    np.testing.assert_allclose(
        np.linalg.solve(information, x.T @ ((y - mean) / (1 + mean))), 0, atol=1e-6
    )
    errors = [entry["std_error"] for entry in result["coefficients"]]
    np.testing.assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(information))), rtol=1e-5)
    likelihood = np.sum(y * np.log(mean) - (y + 1) * np.log1p(mean))
    assert result["aic"] == pytest.approx(8 - 2 * likelihood)
    predicted = run("predict", saved, files["east"], binary=LATER).stdout.splitlines()[1:]
    np.testing.assert_allclose(np.loadtxt(predicted), mean[: len(predicted)])
    assert "Mean ratio" in run(*fit, binary=LATER).stdout
    assert "geometric" in run("fit", "--help", binary=LATER).stdout


def test_an_earlier_program_never_predicts_from_it(files, tmp_path, earlier):
    saved = tmp_path / "model.json"
    result = run_json("fit", *files.values(), *GEOMETRIC, "--out", saved, binary=LATER)
    assert result["format_version"] == 2
    done = run("predict", saved, files["east"], binary=earlier[0], status=2)
    assert "upgrade it" in done.stderr and done.stdout == ""


def test_an_earlier_coordinator_is_named(net, files, earlier):
    net.start_coordinator(4, binary=earlier[0])
    start_agents(net, files)
    whom = f"the coordinator at {net.address} runs walkman {earlier[1]}"
    assert f"{whom}, which lacks --model geometric; upgrade it" in submit(net).stderr
    # Nor does it take the job from a client that does not ask first.
    job = {"model_name": "geometric", "target": "sick"}
    assert Client(net.address).refusal("Coordinator.Submit", job=job)[0] == Code.INVALID_ARGUMENT
    check_pooled(net.fit(*LINEAR, binary=LATER), files)


def test_an_earlier_agent_is_named_whenever_it_turns_up(net, files, earlier):
    binary, version = earlier
    refusal = f"site west runs walkman {version}, which lacks --model geometric; upgrade it"
    west = {"west": files["west"]}
    net.start_coordinator(4, binary=LATER)
    start_agents(net, {name: path for name, path in files.items() if name != "west"})
    submit(net, status=0)
    start_agents(net, west, binary)
    assert net.result(status=2)["message"] == refusal
    assert refusal in submit(net).stderr

    listed = net.ask("status")["agents"][-1]
    assert listed["version"] == version and "--model geometric" not in listed["abilities"]
    assert "lacks --model geometric" in run("status", *net.operator_flags()).stdout
    check_pooled(net.fit(*LINEAR), files)
    assert "ERROR" not in net.agents["west"].log()

    net.agents["west"].stop()
    start_agents(net, west)
    assert json.loads(submit(net, "--wait", "--json", status=0).stdout)["state"] == "CONVERGED"
    submit(net, "--pace", 60_000, status=0)
    net.agents["west"].stop()
    start_agents(net, west, binary)
    assert net.result(status=2)["message"] == refusal


def test_an_earlier_coordinator_does_not_open_its_state(net, files, earlier):
    net.start_coordinator(1, binary=LATER, state=True)
    submit(net, status=0)
    net.coordinator.stop()
    downgraded = net.start_coordinator(1, binary=earlier[0], state=True)
    assert downgraded.wait() == 2 and "upgrade it" in downgraded.log()


@pytest.mark.parametrize("party", ["the coordinator", "site "])
def test_a_field_from_a_later_release_is_never_ignored(net, files, party):
    # 0.1.0 passes the field on, so it falls to the agents to refuse.
    binary = None if party == "the coordinator" else program_of("0.1.0")
    net.start_coordinator(4, binary=binary)
    start_agents(net, files, BINARY)
    job = message_type("Job")(model=1, target="y")
    job.MergeFromString(b"\xa2\x38\x05a > 1")  # Field 900.
    if binary is None:
        code, text = Client(net.address).refusal("Coordinator.Submit", job=job)
        assert code == Code.INVALID_ARGUMENT
    else:
        Client(net.address).call("Coordinator.Submit", job=job)
        text = net.result(status=2)["message"]
        until(lambda: all("field 900" in agent.log() for agent in net.agents.values()))
    assert text.startswith(party) and text.endswith("lacks the job's field 900; upgrade it")

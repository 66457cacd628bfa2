"""Files that each release wrote open whole. stored.py made them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from compare import check_holds, check_same_fit
from harness import run, run_json
from stored import SITES, network, read_state, start_agents

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/model.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def stored(request):
    return request.param


@pytest.fixture
def model(stored):
    return json.loads((stored / "model.json").read_text())


@pytest.fixture
def reopen(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: network(shutil.copytree(stored / name, tmp_path / name), tmp_path)


def test_a_coordinator_has_its_members_and_both_results_and_takes_another_job(
    reopen, stored, model
):
    with reopen("finished") as net:
        net.start_coordinator(len(SITES), "--topology", "ring", state=True)
        assert tuple(agent["name"] for agent in net.ask("status")["agents"]) == SITES
        check_holds(net.ask("result"), model)
        earlier = json.loads((stored / "earlier-result.json").read_text())
        check_holds(net.ask("result", "--job", 1), earlier)
        start_agents(net, stored)
        again = net.fit("--job-file", stored / "study.job")
        assert again["job"] == "3"
        check_same_fit(again, model)
        check_holds(net.ask("result", "--job", 2), model)


def test_agents_have_the_result_without_a_coordinator(reopen, stored, model):
    with reopen("finished") as net:
        start_agents(net, stored)
        for name in SITES:
            net.await_agent(name, lambda status: status["job"] == "2")
            check_holds(net.ask_agent("result", name), model)


def test_a_job_under_way_goes_on_from_its_checkpoint_and_finishes(reopen, stored, model):
    saved = [read_state(stored / "under-way" / name / "agent", "AgentState") for name in SITES]
    with reopen("under-way") as net:
        net.start_coordinator(len(SITES), state=True)
        start_agents(net, stored)
        result = net.result()
        check_same_fit(result, model)
        assert not any("changed" in note for note in result["notes"])
        end = read_state(net.state_dir("coordinator") / "coordinator", "CoordinatorState")
    before, after = saved[0].tasks[0], end.job.record.outcome
    assert after.task == before.task
    assert after.end.course.started == before.checkpoint.course.started
    assert after.end.course.tours > before.checkpoint.course.tours > 0


def test_a_saved_model_predicts_what_it_did(stored):
    def numbers(text):
        return np.genfromtxt(text.splitlines(), skip_header=1)

    now = run("predict", stored / "model.json", stored / "east.csv").stdout
    then = (stored / "predictions.csv").read_text()
    assert now.splitlines()[0] == "prediction" and now.count("NA") == then.count("NA") == 1
    np.testing.assert_allclose(numbers(now), numbers(then), rtol=1e-13)


def test_a_job_file_means_what_it_did(stored, model):
    sites = (stored / f"{name}.csv" for name in SITES)
    check_same_fit(run_json("fit", *sites, "--job-file", stored / "study.job"), model)

"""Files that 0.1.0 wrote open whole. stored.py made them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from compare import check_holds, check_same_fit
from harness import run, run_json
from stored import SITES, network, read_state, start_agents

STORED = Path(__file__).parent / "0.1.0"
MODEL = json.loads((STORED / "model.json").read_text())


@pytest.fixture
def reopen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: network(shutil.copytree(STORED / name, tmp_path / name), tmp_path)


def test_a_coordinator_has_its_members_and_both_results_and_takes_another_job(reopen):
    with reopen("finished") as net:
        net.start_coordinator(len(SITES), "--topology", "ring", state=True)
        assert tuple(agent["name"] for agent in net.ask("status")["agents"]) == SITES
        check_holds(net.ask("result"), MODEL)
        earlier = json.loads((STORED / "earlier-result.json").read_text())
        check_holds(net.ask("result", "--job", 1), earlier)
        start_agents(net, STORED)
        again = net.fit("--job-file", STORED / "study.job")
        assert again["job"] == "3"
        check_same_fit(again, MODEL)
        check_holds(net.ask("result", "--job", 2), MODEL)


def test_agents_have_the_result_without_a_coordinator(reopen):
    with reopen("finished") as net:
        start_agents(net, STORED)
        for name in SITES:
            net.await_agent(name, lambda status: status["job"] == "2")
            check_holds(net.ask_agent("result", name), MODEL)


def test_a_job_under_way_goes_on_from_its_checkpoint_and_finishes(reopen):
    saved = [read_state(STORED / "under-way" / name / "agent", "AgentState") for name in SITES]
    with reopen("under-way") as net:
        net.start_coordinator(len(SITES), state=True)
        start_agents(net, STORED)
        result = net.result()
        check_same_fit(result, MODEL)
        assert not any("changed" in note for note in result["notes"])
        end = read_state(net.state_dir("coordinator") / "coordinator", "CoordinatorState")
    before, after = saved[0].tasks[0], end.job.record.outcome
    assert after.task == before.task
    assert after.end.course.started == before.checkpoint.course.started
    assert after.end.course.tours > before.checkpoint.course.tours > 0


def test_a_saved_model_predicts_what_it_did():
    def numbers(text):
        return np.genfromtxt(text.splitlines(), skip_header=1)

    now = run("predict", STORED / "model.json", STORED / "east.csv").stdout
    then = (STORED / "predictions.csv").read_text()
    assert now.splitlines()[0] == "prediction" and now.count("NA") == then.count("NA") == 1
    np.testing.assert_allclose(numbers(now), numbers(then), rtol=1e-13)


def test_a_job_file_means_what_it_did():
    sites = (STORED / f"{name}.csv" for name in SITES)
    check_same_fit(run_json("fit", *sites, "--job-file", STORED / "study.job"), MODEL)

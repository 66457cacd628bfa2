"""What a release stored, and how it was made.

Run as `WALKMAN_BINARY=PROGRAM PYTHONPATH=tests/process python3 tests/upgrade/stored.py FOLDER`, it
has that program write a new set of these files. Its job should need the newest formats.
"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import Network, run, run_json, until
from pooled import write_csv
from wire import message_type

SITES = ("east", "north", "south")
EARLIER_JOB = ("--model", "linear", "--target", "dose", "--drop", "days", "--l1", "auto")
JOB_FILE = """version = 1
# Every site's patients.
model = logistic
formula = outcome ~ age * log(dose) + ward
where = age > 21
positive = ill
weights = days
"""
# These are of versions 2 and 3 of a saved model, for each of the reasons there are.
MODELS = {
    "gamma": ("--model", "gamma", "--formula", "dose ~ age + ward"),
    "cox": ("--model", "cox", "--formula", 'Surv(dose, outcome == "ill") ~ age + strata(.site)'),
    "mixed": (
        "--model",
        "linear",
        "--formula",
        'I(age + 20 * (.site == "east")) ~ (1 | .site) + dose',
    ),
    "sites": ("--model", "poisson", "--formula", "days ~ `age` + .site + offset(log(dose))"),
    "private": ("--model", "linear", "--formula", "dose ~ age * ward", "--robust", "--private"),
}
# These make no predictions.
RESULTS = {
    "separated": (
        "--model",
        "logistic",
        "--formula",
        'I(ward == "surgical" | days > 1) ~ age + ward',
    ),
    "table": ("--model", "describe", "--by", "outcome"),
}
# One of each event and ending.
AUDITED_JOBS = [
    ("--model", "linear", "--formula", "dose ~ age", "--where", "days > 0"),
    ("--model", "logistic", "--target", "outcome", "--features", "age", "--private"),
    ("--model", "linear", "--target", "dose", "--where", "age > 85"),
]


@contextlib.contextmanager
def network(folder, logs):
    """Run it from `folder`. Sockets have relative paths, so the stored addresses hold anywhere."""
    with Network(logs) as net:
        net.address = "unix:coordinator.sock"
        net.state_dir = lambda name: folder / name
        yield net


def start_agents(net, data):
    for name in SITES:
        net.start_agent(name, data / f"{name}.csv", state=True, address=f"unix:{name}.sock")


def read_state(path, message):
    return message_type(message).FromString(path.read_bytes().split(b"\n", 1)[1])


def write_data(folder):
    random = np.random.default_rng(1)
    for name in SITES:
        age, dose = random.integers(20, 90, 30), random.gamma(2, size=30).round(2)
        ward = random.choice(["medical", "surgical", "émergence"], 30)
        ill = random.random(30) < 1 / (1 + np.exp(2 - 0.05 * age + 0.4 * dose))
        columns = age, dose, ward, random.integers(1, 4, 30), np.where(ill, "ill", "well")
        rows = [[*row] for row in zip(*columns, strict=True)]
        rows[3][0] = "NA"
        write_csv(folder / f"{name}.csv", ["age", "dose", "ward", "days", "outcome"], rows)


def fit_sites(folder, *job):
    return run_json("fit", *(folder / f"{name}.csv" for name in SITES), *job, status=None)


def record_models(folder):
    (folder / "models").mkdir(exist_ok=True)
    for name, job in (MODELS | RESULTS).items():
        saved = folder / f"models/{name}.json"
        saved.write_text(json.dumps(fit_sites(folder, *job)) + "\n")
        if name in MODELS:
            saved.with_suffix(".csv").write_text(run("predict", saved, folder / "east.csv").stdout)


def run_audited_jobs(data, log, logs):
    """East appends to the log."""
    with network(None, logs) as net:
        net.start_coordinator(len(SITES))
        for name in SITES:
            flags = ("--audit-log", log, "--min-rows", 10) if name == "east" else ()
            net.start_agent(name, data / f"{name}.csv", *flags, address=f"unix:{name}.sock")
        for job in AUDITED_JOBS:
            result = net.fit(*job, status=None)
            net.await_agent(
                "east", lambda now, end=result: (now["job"], now["tasks"]) == (end["job"], [])
            )


def record_certificates(folder):
    run("certs", "--out", folder / "certs", "--days", 3650, *SITES, "guest")
    run("certs", "--out", folder / "certs", "--revoke", "guest")


def record_private_job(folder, logs):
    with network(folder / "private", logs) as net:
        net.start_coordinator(len(SITES), state=True)
        start_agents(net, folder)
        net.ask("submit", *MODELS["private"], "--pace", 200, "--tokens", 1)
        for name in SITES:
            net.await_agent(name, lambda status: status["tasks"])
        for process in net.coordinator, *net.agents.values():
            process.kill()


def record(folder, logs):
    write_data(folder)
    job = ("--job-file", folder / "study.job")
    job[1].write_text(JOB_FILE)
    with network(folder / "finished", logs) as net:
        net.start_coordinator(len(SITES), "--topology", "ring", state=True)
        start_agents(net, folder)
        earlier = net.fit(*EARLIER_JOB, "--l1-grid", "0.3,0.1,0.01")
        (folder / "earlier-result.json").write_text(json.dumps(earlier) + "\n")
        net.fit(*job, "--out", folder / "model.json")
        for name in SITES:
            net.await_agent(name, lambda status: not status["tasks"])
    predictions = run("predict", folder / "model.json", folder / "east.csv").stdout
    (folder / "predictions.csv").write_text(predictions)

    def has_walked(name):
        path = folder / "under-way" / name / "agent"
        tasks = read_state(path, "AgentState").tasks if path.exists() else []
        return any(any(task.checkpoint.x) for task in tasks)

    with network(folder / "under-way", logs) as net:
        net.start_coordinator(len(SITES), state=True)
        start_agents(net, folder)
        net.ask("submit", *job, "--update", "prox", "--pace", 100)  # Walks have checkpoints.
        until(lambda: all(map(has_walked, SITES)), "checkpoints")
        for process in net.coordinator, *net.agents.values():
            process.kill()


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        record(target, Path(scratch))
        record_models(target)
        record_certificates(target)
        record_private_job(target, Path(scratch))
        run_audited_jobs(target, target / "audit.jsonl", Path(scratch))

"""Networks in which some parties still run 0.1.0, on certificates that it made."""

import os

import numpy as np
import pytest
from compare import check_same_fit
from harness import Network, run, run_json
from pooled import LINEAR, check_pooled, write_csv
from releases import program_of

SITES = ("east", "north", "south", "west")
OLD_PARTIES = {
    "old client": {"operator"},
    "old coordinator": {"coordinator"},
    "some old agents": {"east", "south"},
    "other old agents": {"north", "west"},
    "all old agents": set(SITES),
    "one new agent": {"operator", "coordinator", "east", "north", "west"},
}

# Between them, these use every field of 0.1.0's job but those of LIBSVM and custom losses.
NUMBERS = "--model linear --target y --features a,b,c"
JOBS = [
    "--model linear --target y --drop sick,count,time,fold --categorical w --missing drop",
    "--model logistic --target sick --positive no --features a,b,ward --weights w",
    "--model poisson --target count --features a,ward --offset time --no-intercept --timeout 80",
    "--model nnpca --features a,b,c --missing error",
    "--model mean --features a,b,ward --pace 1",
    f"{NUMBERS} --l1 0.05 --l2 0.01 --standardize --non-negative",
    f"{NUMBERS} --l1 0.05 --penalty mcp --gamma 4",
    f"{NUMBERS} --l1 0.05 --penalty scad --walk metropolis",
    f"{NUMBERS} --l1 auto --fold-column fold --l1-grid 0.3,0.03,0.003 --l1-rule one-se",
    f"{NUMBERS} --l1 auto --folds 3 --l1-grid 0.3,0.03 --seed 5",
    f"{NUMBERS} --metric diagonal --walk uniform --tol 1e-9",
    f"{NUMBERS} --metric identity --walk max-degree --update prox --beta 2 --relaxation 1.2",
    f"{NUMBERS} --update gradient --metric full",
    f"{NUMBERS} --plain",
    f"{NUMBERS} --plain --tol 0 --max-hops 60",
    "--model linear --target absent",
]
SPARSE_JOBS = [
    "--model logistic --l1 0.01 --index-base 1 --width 12",
    "--model linear --l2 0.1 --standardize",
]


@pytest.fixture(scope="module")
def old():
    return program_of("0.1.0")


def write_table(path, random):
    x = random.normal(random.normal(size=3) / 2, 1, size=(50, 3))
    t = 0.3 + x @ [0.8, -0.5, 0.1]
    columns = {
        **dict(zip("abc", x.T.round(4), strict=True)),
        "ward": random.choice(["day", "night", "Théâtre"], 50),
        "y": (t + random.normal(size=50)).round(4),
        "sick": np.where(random.random(50) < 1 / (1 + np.exp(-t)), "yes", "no"),
        "count": random.poisson(np.exp(t / 2)),
        "time": random.random(50).round(3),
        "w": random.integers(1, 4, 50),
        "fold": np.arange(50) % 3,
    }
    return write_csv(path, list(columns), zip(*columns.values(), strict=True))


def write_sparse(path, random):
    with path.open("w") as file:
        for _ in range(60):
            cells = {j: random.normal() for j in sorted(random.choice(9, 3, replace=False) + 1)}
            label = int(cells.get(1, 0) - cells.get(2, 0) + random.normal() > 0)
            print(label, *(f"{j}:{value:.3f}" for j, value in cells.items()), file=file)
    return path


@pytest.fixture(scope="module", params=[(write_table, JOBS), (write_sparse, SPARSE_JOBS)])
def study(request, tmp_path_factory, old):
    """The sites' files, and what 0.1.0 alone makes of each job."""
    write, jobs = request.param
    folder, random = tmp_path_factory.mktemp("study"), np.random.default_rng(3)
    files = {name: write(folder / f"{name}.txt", random) for name in SITES}
    fit = ("fit", *files.values())
    return files, {job: run_json(*fit, *job.split(), binary=old, status=None) for job in jobs}


@pytest.mark.parametrize("mix", OLD_PARTIES)
def test_a_mixed_network_runs_every_job_that_the_release_knew(tmp_path, old, study, mix):
    def program(party):
        return {"binary": old if party in OLD_PARTIES[mix] else None}

    files, expected = study
    run("certs", "--out", tmp_path / "certs", *SITES, binary=old)
    with Network(tmp_path, certs=tmp_path / "certs") as net:
        net.start_coordinator(len(SITES), **program("coordinator"))
        for name, path in files.items():
            net.start_agent(name, path, **program(name))
        for job, reference in expected.items():
            result = net.fit(*job.split(), status=None, **program("operator"))
            check_same_fit(result, reference)
            if int(result["hops"]) > 0:
                check_fallback_note(result, OLD_PARTIES[mix])
        agents = net.ask("status", **program("operator"))["agents"]
        assert tuple(agent["name"] for agent in agents) == SITES
        if not {"operator", "coordinator"} & OLD_PARTIES[mix]:
            assert {a["name"] for a in agents if a["version"] == "0.1.0"} == OLD_PARTIES[mix]


def check_fallback_note(result, old_parties):
    named = ", ".join(sorted(old_parties - {"operator"}))
    if "coordinator" in old_parties:
        named = "" if "operator" in old_parties else "the coordinator"  # Only a client can tell.
    note = f"the job used only what walkman 0.1.0 can do, as that is the version at {named}"
    assert [text for text in result["notes"] if "0.1.0" in text] == ([note] if named else [])


def test_parties_are_upgraded_one_by_one_during_a_job(net, stall, old):
    stall.binary = old
    stall.begin(state=True, method=())
    stall.binary = None
    for name in "north", "east":
        assert net.agents[name].stop() == 0
        stall.start(name)
    assert net.coordinator.stop() == 0
    net.start_coordinator(4, state=True)
    assert not any("changed" in note for note in stall.finish()["notes"])
    stall.check_resumed()


def test_each_release_predicts_from_a_model_saved_now(files, tmp_path, version):
    old = program_of(version)
    model = tmp_path / "model.json"
    check_pooled(run_json("fit", *files.values(), *LINEAR, "--out", model), files)
    predict = ("predict", model, files["east"])
    assert run(*predict, binary=old).stdout == run(*predict).stdout


def test_a_site_is_added_to_certificates_that_each_release_made(net, files, tmp_path, version):
    old = program_of(version)
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *SITES[:3], binary=old)
    run("certs", "--out", net.certs, SITES[3])
    net.start(files)
    check_pooled(net.fit(*LINEAR), files)


def test_state_that_the_release_itself_called_damaged_opens(net, files, tmp_path, old):
    edges = tmp_path / os.fsdecode(b"r\xe9seau.txt")
    edges.write_text("east north\nnorth south\nsouth west\n")
    net.start_coordinator(4, "--topology", edges, state=True, binary=old)
    net.ask("submit", *LINEAR)
    net.coordinator.stop()
    assert net.start_coordinator(4, "--topology", edges, state=True, binary=old).wait() == 2
    net.start(files, "--topology", edges, state=True)
    check_pooled(net.result(), files)


def test_what_the_release_would_misread_in_a_file_is_refused(net, tmp_path, old):
    data = write_csv(
        tmp_path / "a.csv", ["x", "n", "y"], [[k, 2, k % 3 % 2 / 2] for k in range(20)]
    )
    net.start_coordinator(2)
    net.start_agent("new", data)
    net.start_agent("old", data, binary=old)
    job = ("--model", "logistic", "--target", "y", "--weights", "n")
    assert "holds shares, which some party is too old for" in net.fit(*job, status=2)["message"]


@pytest.mark.parametrize("old_site", ["a", "b"])
def test_separation_and_collinearity_are_still_found(net, tmp_path, old, old_site):
    rows = [[k % 7, 2 * (k % 7), int(k % 10 == 0), int(k % 10 > 5)] for k in range(60)]
    data = write_csv(tmp_path / "a.csv", ["x", "twice", "rare", "y"], rows)
    net.start_coordinator(2)
    for name in "ab":
        net.start_agent(name, data, binary=old if name == old_site else None)
    result = net.fit("--model", "logistic", "--target", "y", status=1)
    assert "perfect separation: rare can" in result["message"]
    assert "collinear with earlier columns, so held at zero: twice" in result["notes"]

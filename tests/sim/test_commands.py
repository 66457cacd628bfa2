"""walkman simulate and walkman graph, as users run them."""

import csv
import json
import random
import struct
from xml.etree import ElementTree

import pytest
from harness import run

SMALL = ("--agents", 8, "--budget", 2000)
INCREMENTAL = {"rw-incremental", "rw-incremental-decaying"}
WALKMEN = {"walkman"} | {f"walkman-{form}" for form in "prox gradient plain plain-gradient".split()}


def simulate(*args):
    methods = json.loads(run("simulate", *args, "--json").stdout)["methods"]
    return {method["name"]: method for method in methods}


@pytest.mark.parametrize(
    ("experiment", "rivals"),
    [
        ("least-squares", {"d-admm", "extra", "exact-diffusion", "diging", "esdacd", "rw-admm"}),
        ("logistic", {"d-admm", "pg-extra"}),
    ],
)
def test_an_experiment_runs_the_papers_methods(experiment, rivals, tmp_path):
    methods = simulate("--experiment", experiment, *SMALL, "--tol", 1e-4, "--out", tmp_path / "r")
    assert set(methods) == WALKMEN | rivals | INCREMENTAL
    assert not any(methods[name]["reached"] for name in INCREMENTAL)
    assert 1e-5 < methods["d-admm"]["error"] <= 1e-4
    with open(tmp_path / "r/summary.csv") as summary:
        sent = {row["method"]: int(row["communications"]) for row in csv.DictReader(summary)}
    assert sent == {name: method["communications"] for name, method in methods.items()}
    labels = set(ElementTree.parse(tmp_path / "r/time.svg").getroot().itertext())
    assert labels >= set(methods)


def test_the_seed_decides_everything():
    flags = ("--experiment", "logistic", *SMALL, "--methods", "walkman,d-admm", "--seed")
    assert simulate(*flags, 3) == simulate(*flags, 3) != simulate(*flags, 4)


def test_nnpca_reads_images_from_a_folder(tmp_path):
    pixels = random.Random(1).randbytes(40 * 9)
    (tmp_path / "train-images-idx3-ubyte").write_bytes(struct.pack(">4i", 2051, 40, 3, 3) + pixels)
    (tmp_path / "train-labels-idx1-ubyte").write_bytes(struct.pack(">2i", 2049, 40) + b"\0\1" * 20)
    flags = ("--agents", 4, "--rows-per-agent", 10, "--methods", "walkman,pg-extra")
    methods = simulate("--experiment", "nnpca", tmp_path, *flags)
    assert methods["walkman"]["reached"] and methods["pg-extra"]["reached"]
    assert methods["pg-extra"]["bytes"] == 9 * 8 * methods["pg-extra"]["communications"]


def test_own_file_on_own_edges_is_not_overwritten(tmp_path):
    data, edges = tmp_path / "summary.csv", tmp_path / "edges.txt"
    rows = "".join(f"{'abc'[k % 3]},{k},{'uv'[k % 2]},{k * k % 7}\n" for k in range(30))
    data.write_text("site,x,kind,y\n" + rows)
    edges.write_text("a b\nb c\n")
    flags = (data, "--model", "linear", "--target", "y", "--split-by", "site", "--topology", edges)
    methods = simulate(*flags, "--methods", "walkman,d-admm")
    assert methods["walkman"]["reached"] and methods["d-admm"]["reached"]
    assert "would overwrite" in run("simulate", *flags, "--out", tmp_path, status=2).stderr
    assert data.read_text().endswith(rows)


def test_graph_reads_an_edge_file_and_draws_it(tmp_path):
    (tmp_path / "edges.txt").write_text("<hub> b 3\n<hub> c\n")
    done = run("graph", tmp_path / "edges.txt", "--json", "--out", tmp_path / "graph.svg")
    figures = json.loads(done.stdout)
    assert figures["names"] == ["<hub>", "b", "c"]
    assert figures["stationary"] == pytest.approx([4 / 8, 3 / 8, 1 / 8])
    assert "<hub>" in set(ElementTree.parse(tmp_path / "graph.svg").getroot().itertext())


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("simulate", "--experiment"),
        ("simulate --experiment ridge", "'ridge'"),
        ("simulate --experiment nnpca", "MNIST"),
        ("simulate --experiment logistic --target y", "--target"),
        ("simulate --experiment logistic --tol 0", "--tol"),
        ("simulate --experiment logistic --timeout 5", "--timeout"),
        ("simulate --experiment logistic --methods extra", "penalty"),
        ("graph ring", "--agents"),
        ("graph ring --agents 2001", "--agents"),
        ("graph ring --agents 5 --walk sweep", "--walk"),
    ],
)
def test_wrong_usage_is_named(words, named):
    assert named in run(*words.split(), status=2).stderr

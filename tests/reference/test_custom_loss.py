"""The program of examples/custom_loss fits its own loss and regulariser over the network."""

import harness
import numpy as np
import pytest
import scipy.optimize
from pooled import LINEAR, check_close, make_sites, read_rows, write_csv


@pytest.fixture
def files(tmp_path):
    sites = make_sites(tmp_path)
    rows = read_rows([sites["east"]])
    rows[::8, 3] += 60
    write_csv(sites["east"], ["a", "b", "c", "y", "sick"], rows.tolist())
    return sites


def pooled_huber(rows):
    x, w = np.column_stack([np.ones(len(rows)), rows[:, :3]]), np.zeros(4)
    for _ in range(500):
        weights = 1 / np.maximum(1, np.abs(x @ w - rows[:, 3]))
        w = np.linalg.solve(x.T * weights @ x, x.T * weights @ rows[:, 3])
    return w


def test_agents_of_the_example_serve_the_stock_coordinator(tmp_path, files):
    rows = read_rows(files.values())
    with harness.Network(tmp_path) as net:
        net.start_coordinator(len(files))
        for name, path in files.items():
            net.start_agent(name, path, binary=harness.BINARY.with_name("walkman-huber"))
        check_close(net.fit(*LINEAR, "--loss", "huber"), pooled_huber(rows))
        light = net.fit(*LINEAR, "--loss", "huber", "--metric", "diagonal")
        assert light["update"] == "quasi-newton"
        check_close(light, pooled_huber(rows))

        x = np.column_stack([np.ones(len(rows)), rows[:, :3]])
        bounds = np.array([np.inf, 1, 1, 1])
        boxed = scipy.optimize.lsq_linear(x, rows[:, 3], (-bounds, bounds), "bvls").x
        assert np.abs(boxed[1:]).max() == 1
        for update, flags in {"quasi-newton": (), "prox": ("--update", "prox")}.items():
            result = net.fit(*LINEAR, "--regularizer", "box", *flags)
            assert result["update"] == update
            check_close(result, boxed)


def test_the_stock_program_names_a_loss_it_lacks(files):
    done = harness.run("fit", *files.values(), *LINEAR, "--loss", "huber", status=2)
    assert "has no --loss 'huber'" in done.stderr

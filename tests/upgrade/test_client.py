"""0.1.0's example client, with nothing but grpcio and its own protos, on today's network."""

import sys

import numpy as np
from harness import run, shell
from pooled import pooled_fit, read_rows
from releases import source_of


def test_it_fits_over_mutual_tls(net, files, tmp_path):
    source = source_of("0.1.0")
    protos = source / "proto"
    shell("protoc", "-I", protos, f"--python_out={tmp_path}", *protos.glob("walkman/v1/*.proto"))
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files)
    net.start(files)
    client = (sys.executable, source / "examples/python/client.py", net.address)
    job = ("--model", "linear", "--target", "y", "--features", "a", "b", "c")
    done = shell(*client, *net.identity("operator"), *job, env={"PYTHONPATH": tmp_path})
    estimates = [float(line.split("\t")[1]) for line in done.stdout.splitlines()]
    np.testing.assert_allclose(estimates, pooled_fit(read_rows(files.values())), rtol=1e-5)

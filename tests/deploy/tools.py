"""What the deployment tests share."""

import csv
import http.client
import re

import numpy as np
from harness import PATIENCE, ROOT

EXAMPLE = ROOT / "examples/breast_cancer"
EXAMPLE_FEATURES = ("mean_radius", "mean_texture", "perimeter_error", "texture_error")


def page_address(coordinator):
    coordinator.await_log("listening")
    return re.search(r"http://([^/]+)/", coordinator.log())[1]


def fetch(address, path, method="GET", **headers):
    """The response, with its body as `text`."""
    connection = http.client.HTTPConnection(address, timeout=PATIENCE)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def check_example(result):
    """The estimates maximise the likelihood of the example's pooled rows."""
    assert result["state"] == "CONVERGED"
    rows = [
        row
        for path in EXAMPLE.glob("*.csv")
        for row in csv.DictReader(path.read_text().splitlines())
    ]
    x = np.array([[1, *(float(row[name]) for name in EXAMPLE_FEATURES)] for row in rows])
    y = np.array([row["diagnosis"] == "malignant" for row in rows])
    w = np.array([entry["estimate"] for entry in result["coefficients"]])
    mean = 1 / (1 + np.exp(-x @ w))
    newton_step = np.linalg.solve(x.T * (mean * (1 - mean)) @ x, x.T @ (y - mean))
    np.testing.assert_allclose(w + newton_step, w, rtol=1e-6)

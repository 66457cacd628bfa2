"""scikit-learn's logistic regression on a LIBSVM file.

Usage: python -m peers.words liblinear|lbfgs FILE PENALTY TOLERANCE
"""

import json
import sys
import time

from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import LogisticRegression


def main(solver: str, path: str, penalty: str, tolerance: str) -> None:
    x, y = load_svmlight_file(path)
    lasso = solver == "liblinear"
    x.indices, x.indptr = x.indices.astype("int32"), x.indptr.astype("int32")
    start = time.perf_counter()
    model = LogisticRegression(
        C=1 / (float(penalty) * len(y)),
        l1_ratio=int(lasso),
        fit_intercept=not lasso,  # liblinear would penalise it.
        solver=solver,
        tol=float(tolerance),
        max_iter=10_000,
        random_state=0,
    ).fit(x, y)
    seconds = time.perf_counter() - start
    estimates = ([] if lasso else model.intercept_.tolist()) + model.coef_[0].tolist()
    print(json.dumps({"seconds": seconds, "estimates": estimates}))


main(*sys.argv[1:])

#!/usr/bin/env python3
"""Fits a model on a running Walkman network, and prints its coefficients.

It needs the Python package: see docs/python.md.
"""

import argparse
import sys

import walkman


def main() -> None:
    parser = argparse.ArgumentParser(description="Fits a model on a running Walkman network.")
    parser.add_argument("coordinator", help="HOST:PORT")
    parser.add_argument("--certs", help="the operator's certificate folder")
    parser.add_argument("--model", required=True, help="such as linear, logistic or cox")
    parser.add_argument("--formula", help="as in R: 'disease ~ age + sex'")
    parser.add_argument("--target", help="in place of a formula")
    parser.add_argument("--features", nargs="+", help="default: every other column")
    parser.add_argument("--private", action="store_true", help="mask every sum")
    job = vars(parser.parse_args())
    try:
        with walkman.connect(job.pop("coordinator"), certs=job.pop("certs")) as network:
            fit = network.fit(**job)
    except walkman.Error as error:
        sys.exit(str(error))
    for name, estimate in fit.params.items():
        print(f"{name}\t{estimate:.8g}")


if __name__ == "__main__":
    main()

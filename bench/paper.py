#!/usr/bin/python3
"""Measures the figures of docs/paper.md, and rewrites its tables and plots.

Usage: bench/paper.py MNIST_FOLDER [--walkman PROGRAM] [--keep FOLDER]
"""

import argparse
import json
import math
import shutil
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import matplotlib
from matplotlib import figure

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
SEEDS = (1, 2, 3, 4, 5)
SIZES = (10, 30, 100, 300, 1000)
FAMILIES = ("complete", "random:0.5", "ring")
GROWTH_COLOURS = {
    "walkman": "#000000",
    "walkman-plain": "#0072b2",
    "d-admm": "#d55e00",
    "esdacd": "#56b4e9",
}
PLAIN = "walkman-plain"
PLAIN_GRADIENT = "walkman-plain-gradient"


@dataclass(frozen=True)
class Median:
    """One method over the seeds. A run that did not arrive counts as infinitely dear."""

    communications: float
    time: float
    bytes: float
    error: float
    arrivals: int


Results = dict[str, Median]
Growth = dict[str, dict[int, Results]]


@dataclass(frozen=True)
class Runner:
    program: Path
    folder: Path

    def output(self, name: str, seed: int) -> Path:
        return self.folder / f"{name.replace(':', '-')}-{seed}"

    def measure(self, name: str, flags: list[str]) -> Results:
        runs: dict[str, list[dict[str, float]]] = {}
        for seed in SEEDS:
            out = self.output(name, seed)
            record = out / "result.json"
            if not record.exists():
                print(f"{name}, seed {seed}", file=sys.stderr)
                command = [str(self.program), "simulate", *flags, "--seed", str(seed)]
                done = subprocess.run(
                    [*command, "--json", "--out", str(out)], capture_output=True, text=True
                )
                if done.returncode != 0:
                    sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
                record.write_text(done.stdout)
            for method in json.loads(record.read_text())["methods"]:
                runs.setdefault(method["name"], []).append(method)
        return {method: summarise(seeds) for method, seeds in runs.items()}


def summarise(runs: list[dict[str, float]]) -> Median:
    def cost(kind: str) -> float:
        return statistics.median(run[kind] if run["reached"] else math.inf for run in runs)

    error = statistics.median(run["error"] for run in runs)
    arrivals = sum(bool(run["reached"]) for run in runs)
    return Median(cost("communications"), cost("time"), cost("bytes"), error, arrivals)


def amount(value: float) -> str:
    return f"{value:,.0f}" if math.isfinite(value) else "–"


def factor(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"


def table(header: list[str], sides: str, rows: list[list[str]]) -> str:
    rule = ["---:" if side == "r" else "---" for side in sides]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *rows])


def cost_table(results: Results) -> str:
    rows = []
    for name, median in results.items():
        arrived = f"{median.arrivals} of {len(SEEDS)}"
        if median.arrivals == 0:
            arrived += f"; stopped at {median.error:.0e}"
        costs = (median.communications, median.time, median.bytes / 1000)
        rows.append([f"`{name}`", *map(amount, costs), arrived])
    return table(["Method", "Communications", "Time", "kB", "Arrived"], "lrrrl", rows)


def ratio(results: Results, cost: str, above: str, below: str) -> float:
    return float(getattr(results[above], cost) / getattr(results[below], cost))


def savings_table(squares: Results) -> str:
    rows = [
        [f"`{name}`", cost, factor(ratio(squares, cost, "d-admm", name))]
        for name in (PLAIN, "walkman-prox", "walkman")
        for cost in ("communications", "bytes")
    ]
    return table(["Against tuned D-ADMM", "Counting", "Times fewer"], "llr", rows)


def claim_table(experiments: dict[str, Results]) -> str:
    rows = []

    def claim(
        experiment: str, text: str, cost: str, ours: str, others: list[str], low: float, high: float
    ) -> None:
        """The claim holds if each of the others costs from `low` to `high` times what ours does."""
        ratios = {name: ratio(experiments[experiment], cost, name, ours) for name in others}
        shown = ", ".join(f"`{name}` {factor(value)}" for name, value in ratios.items())
        held = sum(low <= value <= high for value in ratios.values())
        verdict = "yes" if held == len(ratios) else "**in part**" if held else "**no**"
        rows.append([text, f"{cost.capitalize()}, with `{ours}` as 1: {shown}", verdict])

    sent, ls = "communications", "least-squares"
    rounds = ["d-admm", "extra", "exact-diffusion"]
    rivals = [*rounds, "diging", "esdacd", "rw-admm"]
    proximal = ["d-admm", "pg-extra"]
    mixed = ["rw-admm", "esdacd"]
    inf = math.inf
    claim(ls, "Prox Walkman sends much less than the others", sent, PLAIN, rivals, 5, inf)
    text = "Gradient Walkman is comparable to ESDACD and DIGing"
    claim(ls, text, sent, PLAIN_GRADIENT, ["esdacd", "diging"], 1 / 3, 3)
    claim(ls, "Walkman takes longer than synchronous gossip", "time", PLAIN, rounds, 0, 1)
    claim(ls, "Prox Walkman sends less than RW-ADMM and ESDACD", sent, PLAIN, mixed, 1, inf)
    claim(ls, "Prox Walkman is quicker than RW-ADMM and ESDACD", "time", PLAIN, mixed, 1, inf)
    claim(ls, "D-ADMM is more efficient than RW-ADMM", sent, "d-admm", ["rw-admm"], 1, inf)
    claim("logistic", "Walkman sends less on sparse logistic", sent, PLAIN, proximal, 1, inf)
    claim("nnpca", "Walkman sends less on NN-PCA", sent, PLAIN, proximal, 1, inf)
    return table(["The paper says", "We measure", "Holds"], "lll", rows)


def growth_table(growth: Growth) -> str:
    rows = []
    for family, by_size in growth.items():
        for name in GROWTH_COLOURS:
            costs = {size: results[name].communications for size, results in by_size.items()}
            known = [size for size in SIZES if math.isfinite(costs[size])][-3:]
            power = "–"
            if len(known) > 1:
                slope = math.log(costs[known[-1]] / costs[known[0]], known[-1] / known[0])
                power = f"{slope:.1f}"
            rows.append([family, f"`{name}`", *map(amount, costs.values()), power])
    header = ["Graph", "Method", *(f"n = {size:,}" for size in SIZES), "Power of n"]
    return table(header, "ll" + "r" * (len(SIZES) + 1), rows)


def plot_growth(growth: Growth, path: Path) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "walkman"})
    page = figure.Figure(figsize=(9, 3.4), layout="constrained")
    panels = page.subplots(1, len(growth), sharex=True, sharey=True)
    for panel, (family, by_size) in zip(panels, growth.items(), strict=True):
        for name, colour in GROWTH_COLOURS.items():
            costs = [results[name].communications for results in by_size.values()]
            panel.loglog(SIZES, costs, "o-", color=colour, markersize=4, label=name)
        panel.set(title=family, xlabel="agents")
        panel.grid(color="#dde1e6")
        panel.minorticks_off()
    panels[0].set_ylabel("communications")
    panels[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    page.savefig(path, metadata={"Date": None, "Creator": None})


def measure_growth(runner: Runner) -> Growth:
    growth: Growth = {family: {size: {} for size in SIZES} for family in FAMILIES}
    for family, by_size in growth.items():
        for name in GROWTH_COLOURS:
            median = None
            for size, results in by_size.items():
                flags = ["--experiment", "least-squares", "--topology", family]
                flags += ["--agents", str(size), "--methods", name, "--budget", "16000"]
                flags += ["--tokens", "1"]  # Forks would trade messages for time.
                # A method that ran out of budget would only do so again on a larger graph.
                if median is None or math.isfinite(median.communications):
                    median = runner.measure(f"{name}-{family}-{size}", flags)[name]
                results[name] = median
    return growth


def rewrite_page(tables: dict[str, str]) -> None:
    page = DOCS / "paper.md"
    text = page.read_text()
    for name, content in tables.items():
        before, opening, rest = text.partition(f"<!-- {name} -->\n")
        _, closing, after = rest.partition("<!-- end -->\n")
        if not closing:
            sys.exit(f"{page} has no place marked for the table {name}")
        text = f"{before}{opening}\n{content}\n{closing}{after}"
    page.write_text(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mnist", type=Path, help="the folder of MNIST's training files")
    parser.add_argument("--walkman", type=Path, default=ROOT / "build/bin/walkman")
    parser.add_argument("--keep", type=Path, help="keep the runs here, and reuse those present")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(args.walkman, args.keep or Path(scratch))
        experiments = {}
        inputs: dict[str, list[str]] = {
            "nnpca": [str(args.mnist)],
            "least-squares": [],
            "logistic": [],
        }
        for name, files in inputs.items():
            experiments[name] = runner.measure(name, ["--experiment", name, *files])
            for cost in ("communications", "time"):
                plot = runner.output(name, SEEDS[0]) / f"{cost}.svg"
                shutil.copyfile(plot, DOCS / "img" / f"paper-{name}-{cost}.svg")
        growth = measure_growth(runner)
    plot_growth(growth, DOCS / "img/paper-growth.svg")
    rewrite_page(
        {
            "claims": claim_table(experiments),
            "savings": savings_table(experiments["least-squares"]),
            "growth": growth_table(growth),
            **{name: cost_table(results) for name, results in experiments.items()},
        }
    )


if __name__ == "__main__":
    main()

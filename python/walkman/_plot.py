"""The forest plot."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from walkman._errors import BadInput

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = 100
RATIOS = {
    "logistic": "Odds ratio",
    "poisson": "Rate ratio",
    "gamma": "Mean ratio",
    "cox": "Hazard ratio",
}


def chosen(table: pd.DataFrame, terms: Iterable[str] | None) -> pd.DataFrame:
    if terms is None:
        names = [name for name in table.index if name != "(intercept)"] or list(table.index)
    else:
        names = [terms] if isinstance(terms, str) else list(terms)
    for name in names:
        if name not in table.index:
            raise BadInput(f"there is no coefficient {name!r}")
    if not 0 < len(names) <= MOST_LINES:
        raise BadInput(f"a plot takes 1 to {MOST_LINES} coefficients, not {len(names)}; use terms=")
    return table.loc[names]


def forest(table: pd.DataFrame, model: str, terms: Iterable[str] | None, ax: Axes | None) -> Axes:
    try:
        from matplotlib import pyplot, ticker
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
    table = chosen(table, terms)
    figures = table.reindex(columns=["estimate", "lower", "upper"]).to_numpy(dtype=float, copy=True)
    labels = list(table.index)
    for flag in table.columns.intersection(["aliased", "infinite"]):
        for k in np.flatnonzero(table[flag]):
            figures[k] = np.nan
            labels[k] += f" ({flag})"
    # A ratio past the range of a double is left as its log.
    ratios = "ratio" in table and not (np.abs(figures) > 700).any()
    estimate, lower, upper = (np.exp(figures) if ratios else figures).T
    if ax is None:
        ax = pyplot.subplots(figsize=(6.5, 1 + 0.35 * len(table)), layout="constrained")[1]
    places = np.arange(len(table))
    ax.axvline(1 if ratios else 0, color="0.5", linestyle="--", linewidth=1)
    ax.hlines(places, lower, upper, color="C0")
    ax.plot(estimate, places, "o", color="C0")
    ax.set_yticks(places, labels, parse_math=False)
    ax.set_ylim(len(table) - 0.5, -0.5)
    title = RATIOS.get(model, "Ratio") if ratios else "Estimate"
    ax.set_xlabel(title + (", with its 95% interval" if "lower" in table else ""))
    if ratios:
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        if high < 1000 * low:
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.spines[["top", "right"]].set_visible(False)
    return ax

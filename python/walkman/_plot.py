"""The forest plots."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from walkman._errors import BadInput

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

MOST_LINES = 100
FIGURES = ["estimate", "lower", "upper"]
META = "meta-analysis"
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


def whole_fit_label(raw: dict[str, Any]) -> str:
    if "adjusts_for_site" not in raw:  # That cannot be told.
        return "all rows"
    return "all rows, adjusted for site" if raw["adjusts_for_site"] else "crude fit, ignoring site"


def labels_in(table: pd.DataFrame) -> list[str]:
    labels = table["label"] if "label" in table else table.index
    return [str(label or name) for label, name in zip(labels, table.index, strict=True)]


def figures_in(table: pd.DataFrame, prefix: str = "") -> NDArray[np.float64]:
    """Each row's estimate and interval, or NaN where it has none."""
    columns = [prefix + name for name in FIGURES]
    figures = table.reindex(columns=columns).to_numpy(dtype=float, copy=True)
    for flag in table.columns.intersection([] if prefix else ["aliased", "infinite"]):
        figures[table[flag].to_numpy(dtype=bool)] = np.nan
    return np.asarray(figures, dtype=np.float64)


class Forest:
    """Labelled lines on which to draw `figures`, as ratios if the model has them."""

    def __init__(
        self, labels: list[str], figures: NDArray[np.float64], ratios: bool, ax: Axes | None
    ) -> None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
        # A ratio past the range of a double is left as its log.
        self.ratios = ratios and not (np.abs(figures) > 700).any()
        if ax is None:
            ax = pyplot.subplots(figsize=(6.5, 1 + 0.35 * len(labels)), layout="constrained")[1]
        ax.axvline(1 if self.ratios else 0, color="0.5", linestyle="--", linewidth=1)
        ax.set_yticks(np.arange(len(labels)), labels, parse_math=False)
        ax.set_ylim(len(labels) - 0.5, -0.5)
        ax.spines[["top", "right"]].set_visible(False)
        self.ax = ax

    def draw(self, places: Any, figures: NDArray[np.float64], marker: str, **style: Any) -> None:
        estimate, lower, upper = (np.exp(figures) if self.ratios else figures).T
        self.ax.hlines(places, lower, upper, color=style["color"])
        self.ax.plot(estimate, places, marker, **style)

    def finish(self, model: str, intervals: bool) -> Axes:
        from matplotlib import ticker

        title = RATIOS.get(model, "Ratio") if self.ratios else "Estimate"
        self.ax.set_xlabel(title + (", with its 95% interval" if intervals else ""))
        if self.ratios:
            self.ax.set_xscale("log")
            low, high = self.ax.get_xlim()
            if high < 1000 * low:
                self.ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            self.ax.xaxis.set_major_formatter("{x:g}")
            self.ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        return self.ax


def forest(
    table: pd.DataFrame, raw: dict[str, Any], terms: Iterable[str] | None, ax: Axes | None
) -> Axes:
    table = chosen(table, terms)
    labels = labels_in(table)
    for flag in table.columns.intersection(["aliased", "infinite"]):
        for k in np.flatnonzero(table[flag]):
            labels[k] += f" ({flag})"
    whole, meta = figures_in(table), figures_in(table, "meta_")
    plot = Forest(labels, np.vstack([whole, meta]), "ratio" in table, ax)
    places = np.arange(len(table))
    if np.isnan(meta).all():
        plot.draw(places, whole, "o", color="C0")
    else:
        plot.draw(places - 0.15, meta, "D", color="black", label=META)
        plot.draw(places + 0.15, whole, "o", color="C0", mfc="white", label=whole_fit_label(raw))
        plot.ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return plot.finish(raw["model"], "lower" in table)


def site_forest(table: pd.DataFrame, raw: dict[str, Any], term: str, ax: Axes | None) -> Axes:
    row, sites = chosen(table, term), raw["sites"]
    if not any(site.get("coefficients") for site in sites):
        raise BadInput("this result has no sites' own estimates, which take by_site=True")
    if len(sites) > MOST_LINES:
        raise BadInput(f"a plot takes up to {MOST_LINES} sites, not {len(sites)}")
    place = list(table.index).index(term)
    labels, own = [], np.full((len(sites), len(FIGURES)), np.nan)
    for k, site in enumerate(sites):
        entry = site["coefficients"][place] if site.get("coefficients") else {}
        why = site.get("unfitted") or ("not estimable" if entry.get("aliased") else "")
        labels.append(f"{site['name']} ({why})" if why else site["name"])
        if not why:
            own[k] = [float(entry.get(name, "nan")) for name in FIGURES]
    whole, meta = figures_in(row), figures_in(row, "meta_")
    summaries = [] if np.isnan(meta).all() else [f"({META})"]
    labels += [*summaries, f"({whole_fit_label(raw)})"]
    plot = Forest(labels, np.vstack([own, whole, meta]), "ratio" in table, ax)
    plot.draw(np.arange(len(sites)), own, "o", color="C0")
    if summaries:
        plot.draw([len(sites)], meta, "D", color="black")
    plot.draw([len(labels) - 1], whole, "o", color="black", mfc="white")
    plot.ax.set_title(f"{labels_in(row)[0]} at each site", parse_math=False)
    return plot.finish(raw["model"], True)

"""A job's result under statsmodels' names. Every figure comes from the program."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from walkman._errors import BadInput, NotConverged, warn
from walkman._flags import words_of
from walkman._frames import Rows, path_of
from walkman._program import Call, Output
from walkman._tables import table_of
from walkman.v1 import result_pb2 as messages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SHOWN = 200  # Coefficients. A notebook gets pandas' shortened table of more.


class Summary(str):
    """Text that shows as it prints."""

    def __repr__(self) -> str:
        return str(self)

    def as_text(self) -> str:
        return str(self)


def numbers_in(csv: str) -> list[list[float]]:
    lines = csv.replace("NA", "nan").splitlines()[1:]
    return [[float(cell) for cell in line.split(",")] for line in lines]


class Result:
    """What a job gave back. `raw` is all of it, as `--json` prints it."""

    __module__ = "walkman"

    def __init__(self, raw: dict[str, Any]) -> None:
        self.raw = raw

    @property
    def state(self) -> str:
        return str(self.raw["state"])

    @property
    def converged(self) -> bool:
        return self.state == "CONVERGED"

    @property
    def notes(self) -> list[str]:
        return list(self.raw["notes"])

    @property
    def nobs(self) -> int:
        return int(self.raw["rows"])

    @property
    def relayed_hops(self) -> int:
        """The hops that went through the coordinator's relay."""
        return int(self.raw.get("relayed_hops", 0))

    @property
    def submitter(self) -> str:
        """The name in the certificate that submitted the job; empty if there was none."""
        return str(self.raw.get("submitter", ""))

    @property
    def submitted_at(self) -> str:
        """RFC 3339, in UTC; empty if it was not recorded."""
        return str(self.raw.get("submitted_at", ""))

    @property
    def df_resid(self) -> float:
        return float(self.raw.get("residual_df", "nan"))

    @property
    def llf(self) -> float:
        return float(self.raw.get("log_likelihood", "nan"))

    @property
    def aic(self) -> float:
        """As R counts it, with any dispersion among the parameters."""
        return float(self.raw.get("aic", "nan"))

    @property
    def deviance(self) -> float:
        return float(self.raw.get("quality", {}).get("deviance", "nan"))

    @property
    def params(self) -> pd.Series[float]:
        return self._column("estimate")

    @property
    def bse(self) -> pd.Series[float]:
        """Like the tests and intervals, NaN where there is none, as under a penalty."""
        return self._column("std_error")

    @property
    def tvalues(self) -> pd.Series[float]:
        return self._column("statistic")

    @property
    def pvalues(self) -> pd.Series[float]:
        return self._column("p_value")

    @property
    def coefficients(self) -> pd.DataFrame:
        """All that is known of each, with any odds ratio.

        Under `by_site` it has the sites' disagreement too, and their meta-analysis as `meta_*`.
        """
        return self._table("coefficients").set_index("name")

    @property
    def sites(self) -> pd.DataFrame:
        """Each site's rows, and how well the model fits them. A private job has none."""
        return self._table("sites").set_index("name")

    @property
    def site_coefficients(self) -> pd.DataFrame:
        """Each site's own fit, under `by_site`."""
        pairs = [(s["name"], own) for s in self.raw["sites"] for own in s.get("coefficients", [])]
        table = table_of([own for _, own in pairs], messages.Coefficient.DESCRIPTOR)
        return table.assign(site=[site for site, _ in pairs]).set_index(["site", "name"])

    @property
    def term_tests(self) -> pd.DataFrame:
        return self._table("term_tests").set_index("term")

    @property
    def description(self) -> pd.DataFrame:
        """Table 1. `group` is empty for all rows, and `level` for a column of numbers."""
        return self._table("description").set_index(["column", "level", "group"])

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals: the lower ends in column 0, and the upper in 1."""
        if not 0 < alpha < 1:
            raise BadInput(f"alpha must lie between 0 and 1, not {alpha}")
        ends = numbers_in(self._show(intervals=1 - alpha).checked())
        return pd.DataFrame(ends, index=self._names(), columns=[0, 1])

    def cov_params(self) -> pd.DataFrame:
        if not self.raw.get("covariance"):
            raise BadInput(
                "this result has no covariance, which takes an unpenalised regression of at most "
                "500 coefficients"
            )
        names = self._names()
        matrix = np.array(self.raw["covariance"], dtype=float).reshape(len(names), len(names))
        return pd.DataFrame(matrix, index=names, columns=names)

    def summary(self) -> Summary:
        """The tables that the command line prints, with the notes."""
        shown = self._show()
        lines = [shown.checked(), *(f"Note: {note}" for note in shown.notes), self.raw["message"]]
        return Summary("\n".join(lines).strip())

    def predict(self, data: Rows, **flags: object) -> pd.Series[float]:
        """The mean for each row, or NaN for one with a gap. `flags` are `walkman predict`'s."""
        with Call() as call:
            paths = self._give(call), path_of(data, "the frame", {}, call)
            output = call.run(["predict", *paths, *words_of(flags)])
        if output.status != 0:
            error = output.error()
            raise type(error)(str(error).replace(paths[0], "the result"))
        warn(output.notes)
        index = data.index if isinstance(data, pd.DataFrame) else None
        means = [row[0] for row in numbers_in(output.text)]
        return pd.Series(means, index=index, name="prediction", dtype=float)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes JSON for `walkman.load`, `walkman predict` and `walkman show`."""
        text = self._show(json=True).checked()
        target = os.path.realpath(os.path.expanduser(path))
        draft = f"{target}.{os.getpid()}.tmp"  # A write that fails leaves an older file whole.
        try:
            with open(draft, "w", encoding="utf-8") as file:
                file.write(text)
            os.replace(draft, target)
        finally:
            if os.path.exists(draft):
                os.remove(draft)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Writes one HTML page, with plots, to send to co-authors."""
        if not self.raw["coefficients"] and not self.raw.get("description"):
            raise BadInput("this result has no figures to report")
        self._show(report=os.path.expanduser(path)).checked()

    def plot(self, terms: Iterable[str] | None = None, ax: Axes | None = None) -> Axes:
        """A forest plot of these coefficients, or of all but the intercept. Needs matplotlib."""
        from walkman._plot import forest

        return forest(self.coefficients, self.raw, terms, ax)

    def plot_sites(self, term: str, ax: Axes | None = None) -> Axes:
        """Under `by_site`: a coefficient at each site, in their meta-analysis and in all rows."""
        from walkman._plot import site_forest

        return site_forest(self.coefficients, self.raw, term, ax)

    def __repr__(self) -> str:
        return f"<walkman.Result: {self.raw['model']}, {self.nobs} rows, {self.state}>"

    def _repr_html_(self) -> str:
        if len(self.raw["coefficients"]) > MOST_SHOWN:
            return str(self.coefficients.to_html(max_rows=20, show_dimensions=True))
        return self._show(html=True).checked()

    def _names(self) -> list[str]:
        return [entry["name"] for entry in self.raw["coefficients"]]

    def _column(self, field: str) -> pd.Series[float]:
        cells = [float(entry.get(field, "nan")) for entry in self.raw["coefficients"]]
        return pd.Series(cells, index=self._names(), dtype=float)

    def _table(self, field: str) -> pd.DataFrame:
        message = messages.Result.DESCRIPTOR.fields_by_name[field].message_type
        return table_of(self.raw.get(field, []), message)

    def _give(self, call: Call) -> str:
        return call.give(lambda file: file.write(json.dumps(self.raw, ensure_ascii=False).encode()))

    def _show(self, **flags: object) -> Output:
        with Call() as call:
            return call.run(["show", self._give(call), *words_of(flags)])


def converged(result: Result, notes: Iterable[str] = ()) -> Result:
    warn([*notes, *result.notes])
    if result.converged:
        return result
    if result.state == "BAD_INPUT":
        raise BadInput(result.raw["message"], result)
    raise NotConverged(
        f"{result.state}: {result.raw['message'] or 'the job has not ended'}", result
    )


def load(path: str | os.PathLike[str]) -> Result:
    """Reads what `Result.save`, `--out` or `--json` wrote, in this release or an earlier one."""
    with Call() as call:
        text = call.run(["show", path_of(path, "path", {}, call), "--json"]).checked()
    result = Result(json.loads(text))
    if not result.converged:
        warn([f"the saved job had not converged; it ended as {result.state}"])
    return result

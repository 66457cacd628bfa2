"""Written against 0.2.0's package, so it must never be edited to suit a later release.

Usage: study.py FOLDER ADDRESS CERTS    Prints what it finds in the folder's sites, as JSON.
"""

import json
import sys
import warnings
from pathlib import Path

import pandas as pd
import walkman

folder, address, certs = Path(sys.argv[1]), *sys.argv[2:]
frames = {name: pd.read_csv(folder / f"{name}.csv") for name in ("east", "north", "south")}
warnings.simplefilter("ignore", walkman.Note)


def cells(frame, *columns):
    return json.loads(frame[list(columns or frame.columns)].to_json(orient="split"))


def figures(fit):
    series = {name: getattr(fit, name) for name in ("params", "bse", "tvalues", "pvalues")}
    return {
        "state": [fit.state, fit.converged, fit.nobs, fit.df_resid, fit.deviance, fit.llf, fit.aic],
        "series": cells(pd.DataFrame(series)),
        "intervals": cells(fit.conf_int(alpha=0.1)),
        "covariance": cells(fit.cov_params()),
        "predictions": cells(fit.predict(frames["east"], skip_unseen=True).to_frame()),
        "shown": "(intercept)" in fit.summary().as_text() and isinstance(fit.notes, list),
    }


def failure(call):
    try:
        call()
    except walkman.Error as error:
        return [type(error).__name__, error.result and error.result.state]


job = {"model": "logistic", "positive": "ill", "where": "age > 21", "progress": False}
formula = "outcome ~ age + log(dose) + ward"
fit = walkman.fit(formula, frames, by_site=True, reference={"ward": "surgical"}, **job)
fit.save("model.json")
fit.report("report.html")
pooled = pd.concat([frame.assign(site=name) for name, frame in frames.items()])
typed = pooled.assign(
    ward=pd.Categorical(pooled["ward"], ["surgical", "medical", "émergence"]),
    long=pooled["days"] > 1,
    week=pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * (pooled["dose"] > 2), unit="D"),
)
table = ("count", "missing", "percent", "mean", "sd")
found = {
    "fit": figures(fit),
    "saved": figures(walkman.load("model.json")),
    "stored": figures(walkman.load(folder / "model.json")),
    "coefficients": cells(fit.coefficients, "estimate", "std_error", "lower", "upper", "ratio"),
    "sites": cells(fit.sites, "rows", "rows_dropped"),
    "by site": cells(fit.site_coefficients, "estimate"),
    "terms": cells(fit.term_tests, "statistic", "df", "p_value"),
    "report": "<table" in Path("report.html").read_text(),
    "types": walkman.fit(
        "age ~ ward + long + week", typed, model="linear", split_by="site"
    ).params.to_dict(),
    "table": cells(walkman.describe("~ age + ward", frames, by="outcome").description, *table),
    "absent": failure(lambda: walkman.fit("age ~ absent", frames, model="linear")),
    "cut short": failure(lambda: walkman.fit(formula, frames, max_hops=4, **job)),
}
with walkman.connect(address, certs=certs, timeout=60) as hub:
    found["network"] = figures(hub.fit(formula, private=True, **job))
    found["network's table"] = cells(hub.describe("~ age + ward", by="outcome").description, *table)
    number = hub.submit("dose ~ age", model="linear", pace=60_000)
    status = hub.status()
    found["status"] = [status.state, status.job == number, list(status.agents.index)]
    found["cancelled"] = [hub.cancel(number) == number, failure(lambda: hub.result(number))]
    found["earlier"] = figures(hub.result(number - 2, wait=False))
print(json.dumps(found))

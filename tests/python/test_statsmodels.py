"""The same frames, fitted by statsmodels."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import walkman

TERMS = "age * smoker + dose + land + stage"
PEERS = {
    "linear": ("y", lambda formula, rows: smf.ols(formula, rows)),
    "logistic": (
        "sick",
        lambda formula, rows: smf.glm(formula, rows, family=sm.families.Binomial()),
    ),
    "poisson": (
        "visits",
        lambda formula, rows: smf.glm(formula, rows, family=sm.families.Poisson()),
    ),
}


def our_name(name):
    named = re.sub(r"\[T\.(.*?)\]", r"=\1", name)
    return named.replace("Intercept", "(intercept)").replace("=True", "=TRUE")


def check_same(ours, theirs, **options):
    theirs = theirs.rename(index=our_name)
    assert set(ours.index) == set(theirs.index)
    np.testing.assert_allclose(ours, theirs.loc[ours.index], **{"rtol": 1e-6} | options)


@pytest.mark.parametrize("private", [False, True])
@pytest.mark.parametrize("model", PEERS)
def test_every_figure_agrees(frames, pooled, model, private):
    target, peer = PEERS[model]
    fit = walkman.fit(f"{target} ~ {TERMS}", frames, model=model, private=private)
    theirs = peer(f"{target} ~ {TERMS}", pooled).fit(**{} if model == "linear" else {"tol": 1e-14})
    for figure in ("params", "bse", "tvalues"):
        check_same(getattr(fit, figure), getattr(theirs, figure))
    check_same(fit.pvalues, theirs.pvalues, rtol=1e-5)
    for alpha in (0.05, 0.2):
        check_same(fit.conf_int(alpha), theirs.conf_int(alpha), atol=1e-7)
    covariance = theirs.cov_params().rename(columns=our_name)[fit.params.index]
    check_same(fit.cov_params(), covariance, atol=1e-9)
    assert (fit.nobs, fit.df_resid) == (theirs.nobs, theirs.df_resid)
    assert fit.llf == pytest.approx(theirs.llf)
    np.testing.assert_allclose(fit.conf_int(), fit.coefficients[["lower", "upper"]], rtol=1e-12)
    assert fit.sites["rows"].sum() == (0 if private else fit.nobs)

    with pytest.warns(walkman.Note, match="gap"):
        ours = fit.predict(frames["north"])
    pd.testing.assert_series_equal(ours, theirs.predict(frames["north"]), check_names=False)


def test_a_subset_with_robust_errors(frames, pooled):
    flags = {"where": "age > 45 & land != 'DE'", "robust": True, "reference": {"dose": "high"}}
    fit = walkman.fit("y ~ age + dose", frames, model="linear", **flags)
    rows = pooled[(pooled.age > 45) & pooled.land.isin(["NA", "None"])]
    rows = rows.assign(dose=rows.dose.cat.reorder_categories(["high", "low", "middle"]))
    theirs = smf.ols("y ~ age + dose", rows).fit(cov_type="HC0")
    check_same(fit.params, theirs.params)
    check_same(fit.bse, theirs.bse)


def test_cox(frames, pooled):
    fit = walkman.fit("Surv(days, sick) ~ y + smoker + strata(.site)", frames, model="cox")
    columns = pooled[["y", "smoker"]].astype(float)
    theirs = sm.PHReg(pooled.days, columns, pooled.sick, strata=pooled.site, ties="efron").fit()
    np.testing.assert_allclose([fit.params, fit.bse], [theirs.params, theirs.bse], rtol=1e-6)


def test_sites_own_fits_and_table_1(frames, pooled):
    fit = walkman.fit("y ~ age", frames, model="linear", by_site=True)
    theirs = smf.ols("y ~ age", frames["south"]).fit()
    check_same(fit.site_coefficients.loc["south", "estimate"], theirs.params)
    assert fit.coefficients.loc["age", "sites"] == 3

    table = walkman.describe("~ age + dose", frames, by="smoker").description
    smokers = pooled[pooled.smoker]
    assert table.loc[("age", "", "TRUE"), "sd"] == pytest.approx(smokers.age.std())
    counts = table.xs(("dose", ""), level=("column", "group"))["count"]
    assert list(counts.items()) == list(pooled.dose.value_counts(sort=False).items())

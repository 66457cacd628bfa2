"""Notes on standard errors that are too small: given when they are true, and only then."""

import re

import numpy as np
import pytest
from pooled_r import ask_r, column, fit, save, seeds

MODES = pytest.mark.parametrize("mode", [(), ("--private",)], ids=["open", "private"])


def note_on(result, words):
    return next((note for note in result["notes"] if words in note), None)


def save_counts(path, seed, mean, dispersion, n=300):
    """`y` has this dispersion, and so does `rate` times `years`."""
    random = np.random.default_rng(seed)
    x, years = random.normal(size=n), random.uniform(1, 50, n)

    def draw(means):
        excess = dispersion - 1
        return random.poisson(random.gamma(means / excess, excess) if excess else means)

    y, total = draw(mean * np.exp(x)), draw(mean * np.exp(x) * years)
    columns = {"site": np.arange(n) % 3, "x": x, "y": y, "years": years, "rate": total / years}
    return save(path, columns | {"total": total, "copies": random.integers(1, 9, n)})


WEIGHTINGS = [
    ("y ~ x", None),
    ("total ~ x + offset(log(years))", None),
    ("rate ~ x", "years"),
    ("y ~ x", "years"),
    ("y ~ x", "copies"),
]


@MODES
@pytest.mark.parametrize("mean", [0.3, 20, 1e9])
def test_overdispersion_is_noted_with_pearsons_figure(tmp_path, mean, mode):
    data = save_counts(tmp_path / "data.csv", 1, mean, 3)
    jobs = WEIGHTINGS if mean < 1e9 else WEIGHTINGS[:2]
    answers = ask_r(
        [
            f"summary(glm({formula}, quasipoisson, d, weights = {w or 'NULL'}))$dispersion"
            for formula, w in jobs
        ],
        f'd <- read.csv("{data}")',
    )
    for (formula, w), (theirs,) in zip(jobs, answers, strict=True):
        result = fit(data, "poisson", formula, *(["--weights", w] if w else []), *mode)
        note = note_on(result, "overdispersed")
        assert note and note.endswith("use --robust"), (formula, w)
        df = np.genfromtxt(data, delimiter=",", names=True)[w].sum() - 2 if w == "copies" else 298
        figure = re.search(rf"is (\S+) times its {df:.0f} degrees", note)[1]
        assert float(figure) == pytest.approx(theirs * 298 / df, 6e-3)
    for flags in ("--robust",), ("--cluster", "copies"), ("--l2", 0.01):
        assert not note_on(fit(data, "poisson", "y ~ x", *flags, *mode), "overdispersed")


@pytest.mark.parametrize("seed", seeds(12))
def test_poisson_counts_get_no_such_note(tmp_path, seed):
    mean, n = [0.02, 0.5, 30, 1e7][seed % 4], [400, 30, 1500][seed % 3]
    data = save_counts(tmp_path / "data.csv", seed, mean, 1, max(n, int(8 / mean)))
    for formula, w in WEIGHTINGS:
        result = fit(data, "poisson", formula, *(["--weights", w] if w else []))
        assert not note_on(result, "overdispersed"), (formula, w)


def test_one_unlikely_event_or_a_table_of_frequencies_is_not_overdispersion(tmp_path):
    random, n = np.random.default_rng(2), 300
    years = np.r_[1e-4, np.ones(n - 1)]
    y = np.r_[1, random.poisson(1, n - 1)]  # Its one row makes Pearson's dispersion over 30.
    data = save(tmp_path / "data.csv", {"site": np.arange(n) % 3, "y": y, "years": years})
    assert not note_on(fit(data, "poisson", "y ~ offset(log(years))"), "overdispersed")
    y, copies = np.unique(random.poisson(2, 10**6), return_counts=True)
    data = save(tmp_path / "data.csv", {"site": y % 3, "y": y, "copies": copies})
    assert not note_on(fit(data, "poisson", "y ~ 1", "--weights", "copies"), "overdispersed")


@MODES
def test_a_table_of_frequencies_has_the_dispersion_of_its_observations(tmp_path, mode):
    def note_for(counts):
        y, copies = np.unique(counts, return_counts=True)
        data = save(tmp_path / "data.csv", {"site": y % 3, "y": y, "copies": copies})
        return note_on(fit(data, "poisson", "y ~ 1", "--weights", "copies", *mode), "overdispersed")

    random = np.random.default_rng(1)
    assert not note_for(random.binomial(60, 0.5, 10**6))
    counts = random.negative_binomial(2, 0.5, 20000)
    dispersion, note = counts.var(ddof=1) / counts.mean(), note_for(counts)
    assert f"is {dispersion:.3g} times its 19999 degrees" in note
    assert f"by a factor of about {dispersion**0.5:.2g}; multiply them by that" in note


def test_a_random_intercept_explains_only_the_spread_between_sites(tmp_path):
    random, site = np.random.default_rng(3), np.arange(300) % 5
    means = 10 * np.exp(site / 2)
    columns = {"y": random.poisson(means), "wild": random.poisson(random.gamma(means / 2, 2))}
    data = save(tmp_path / "data.csv", columns | {"site": site})
    formulas = "y ~ 1", "y ~ (1 | .site)", "wild ~ (1 | .site)"
    noted = [bool(note_on(fit(data, "poisson", f), "overdispersed")) for f in formulas]
    assert noted == [True, False, True]


@pytest.fixture
def levels(tmp_path):
    """`z` sorts last and `A` first. Each is in one row, or in some rows of one subject."""
    random, n = np.random.default_rng(4), 600
    row, g = np.arange(n), random.choice(["b", "c"], n)
    columns = {
        "site": row // 200,
        "subject": row // 10,
        "x": random.normal(2000, 10, n),
        "g": g,
        "lone": np.where(row == 0, "z", g),
        "lone_reference": np.where(row == 0, "A", g),
        "within": np.where(row < 6, "z", g),
        "within_reference": np.where(row < 6, "A", g),
        "flag": 7.0 + 3 * (row == 0),
        "ward": np.where(row < 2, "u", random.choice(["u", "v"], n)),
        "y": 1 + random.poisson(3, n),
        "noisy": random.normal(size=n) * np.where(g == "b", 1, 300),
        "time": np.where(row == 0, 1, random.exponential(size=n)),
    }
    columns["cell"] = np.where(row == 0, "A", np.where(columns["ward"] == "u", "b", g))
    columns["cell"][(columns["ward"] == "v") & (row % 3 == 0)] = "A"
    return save(tmp_path / "data.csv", columns)


def distrusted(result):
    note = note_on(result, "do not trust")
    return re.search("p-value of (.*): the sandwich", note)[1].split(", ") if note else []


@MODES
@pytest.mark.parametrize("model", ["linear", "poisson", "gamma", "cox"])
def test_a_coefficient_with_no_robust_variance_of_its_own_is_named(levels, model, mode):
    robust, cluster = ("--robust",), ("--cluster", "subject")
    first = [] if model == "cox" else ["(intercept)"]
    left = "Surv(time, y > 0) ~ strata(.site) +" if model == "cox" else "y ~"
    for right, flags, expected in [
        ("lone", robust, ["lone=z"]),
        ("lone_reference", robust, [*first, "lone_reference=b", "lone_reference=c"]),
        ("within", cluster, ["within=z"]),
        ("within_reference", cluster, [*first, "within_reference=b", "within_reference=c"]),
        ("within", ("--cluster", ".site"), ["within=z"]),
        ("within", robust, []),
        ("g * ward", cluster, []),
        ("g * ward", ("--cluster", ".site"), []),
        ("lone", (), []),
    ]:
        result = fit(levels, model, f"{left} I(x - 2000) + {right}", *flags, *mode)
        assert distrusted(result) == expected, (right, flags)


def test_it_may_be_a_number_or_a_cell_and_is_not_merely_a_quiet_group(levels):
    assert distrusted(fit(levels, "linear", "y ~ g + flag", "--robust")) == ["(intercept)", "flag"]
    assert distrusted(fit(levels, "linear", "y ~ lone - 1", "--robust")) == ["lone=z"]
    assert distrusted(fit(levels, "linear", "noisy ~ g + x + I(x^2)", "--robust")) == []
    result = fit(levels, "linear", "y ~ cell * ward", "--robust", "--where", "cell != 'c'")
    assert distrusted(result) == ["(intercept)", "cell=b", "ward=v", "cell=b:ward=v"]
    result = fit(levels, "linear", "y ~ x + .site", "--cluster", ".site")
    assert distrusted(result) == ["(intercept)", ".site=1", ".site=2"]


@pytest.fixture
def tied(tmp_path):
    """Every row with `g` = a has the same outcome."""
    random, row = np.random.default_rng(5), np.arange(600)
    g = random.choice(list("abc"), 600)
    g[0] = "b"
    columns = {
        "site": row % 3,
        "g": g,
        "last": np.where(g == "a", "z", g),
        "lone": np.where(row == 0, "z", g),
        "treated": 1 * (g != "a"),
        "x": random.normal(5, 1, 600),
        "y": np.where(g == "a", 2, random.integers(1, 9, 600)),
    }
    return save(tmp_path / "data.csv", columns)


@MODES
@pytest.mark.parametrize("model", ["linear", "poisson", "gamma"])
def test_a_large_level_with_one_outcome_spoils_only_what_rests_on_it_alone(tied, model, mode):
    cases = {
        "g": ["(intercept)"],
        "last": [],
        "g * x": ["(intercept)", "x"],
        "last * x": [],
        "lone": ["(intercept)", "lone=z"],
        "g - 1": ["g=a"],
    }
    if model != "poisson":
        cases["treated"] = ["(intercept)"]
    for right, expected in cases.items():
        assert distrusted(fit(tied, model, f"y ~ {right}", "--robust", *mode)) == expected, right


def test_a_site_loses_only_an_error_that_is_nothing(tied):
    result = fit(tied, "linear", "y ~ g", "--robust", "--by-site")
    rows = np.genfromtxt(tied, delimiter=",", names=True, dtype=None, encoding="utf-8")
    for k, site in enumerate(result["sites"]):
        groups = [rows["y"][(rows["site"] == k) & (rows["g"] == level)] for level in "bc"]
        errors = [np.nan, *(y.std() / len(y) ** 0.5 for y in groups)]
        assert column(site, "std_error") == pytest.approx(errors, nan_ok=True)
    assert ["meta" in c for c in result["coefficients"]] == [False, True, True]

"""A cell means one thing at every site, in every role, whether the job is open or private.

Each test spells the same rows in different ways at three sites, and compares with R on clean rows.
"""

import datetime
import json

import numpy as np
import pytest
from harness import run, run_json
from pooled import estimates
from pooled_r import ask_r, check_table, save
from stata import write_stata

SITES = ("east", "north", "west")
ROWS = 80


@pytest.fixture(params=[(), ("--private",)], ids=["open", "private"])
def mode(request):
    return request.param


def clean_rows(seed):
    random = np.random.default_rng(seed)
    entry = np.datetime64("2020-01-01") + random.integers(0, 700, ROWS)
    female = random.integers(0, 2, ROWS)
    return {
        "x": random.normal(size=ROWS).round(3),
        "y": (female + random.normal(size=ROWS)).round(3),
        "female": female,
        "grade": random.integers(0, 3, ROWS),
        "died": random.integers(0, 2, ROWS),
        "entry": entry,
        "exit": entry + random.integers(1, 400, ROWS),
    }


class Study:
    """`changes` maps a site to its own columns, each a function of the clean ones."""

    def __init__(self, folder, everywhere=None, **changes):
        self.folder, self.files, parts = folder, [], []
        for seed, site in enumerate(SITES):
            rows = clean_rows(seed)
            rows |= {name: make(rows) for name, make in (everywhere or {}).items()}
            parts.append(rows | {"site": np.full(ROWS, site)})
            own = rows | {name: make(rows) for name, make in changes.get(site, {}).items()}
            labelled = any(isinstance(cells, tuple) for cells in own.values())
            write = write_stata if labelled else save
            self.files.append(write(folder / f"{site}.{'dta' if labelled else 'csv'}", own))
        whole = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        self.pooled = save(folder / "pooled.txt", whole)

    def fit(self, formula, *flags, model="linear", status=0):
        job = ("--model", model, "--formula", formula, "--tokens", 1, *flags)
        return run_json("fit", *self.files, *job, status=status)

    def refusal(self, *job, **options):
        return self.fit(*job, status=2, **options)["message"]

    def r(self, *calls, text=()):
        classes = ", ".join(f'{name} = "character"' for name in ("site", *text))
        read = f"""library(survival); d <- read.csv("{self.pooled}", colClasses = c({classes}))
            d$entry <- as.Date(d$entry); d$exit <- as.Date(d$exit)"""
        return ask_r([f"table_of({call})" for call in calls], read)


def check_numbers(result, theirs):
    """For terms that R is given under other names."""
    check_table(result, theirs | {"names": [c["name"] for c in result["coefficients"]]})


def dates(pattern):
    def spell(name):
        return lambda rows: np.array(
            [day.strftime(pattern) for day in rows[name].astype(datetime.date)]
        )

    return {name: spell(name) for name in ("entry", "exit")}


def coded(name, *values):
    return {name: lambda rows: np.array(values)[rows[name]]}


def labelled(name, codes, labels):
    return {name: lambda rows: (np.array(codes)[rows[name]], dict(zip(codes, labels, strict=True)))}


def said(result):
    return " | ".join(result["notes"])


def test_dates_subtract_and_compare_however_sites_spell_them(tmp_path, mode):
    study = Study(
        tmp_path, east=dates("%d.%m.%Y"), north=dates("%m/%d/%Y %I:%M %p"), west=dates("%d-%b-%Y")
    )
    cox = """Surv(as.numeric(pmin(exit, as.Date("2021-12-31")) - entry), died) ~
        x + I(entry + 30 > "2021-01-01") + strata({})"""
    linear = 'y ~ as.numeric(difftime(exit, entry, units = "weeks")) + as.Date(entry)'
    theirs = study.r(
        f'coxph({cox.format("site")}, d, subset = entry >= "2020-03-05")', f"lm({linear}, d)"
    )
    result = study.fit(cox.format(".site"), "--where", 'entry >= "2020-03-05"', *mode, model="cox")
    check_table(result, theirs[0])
    assert result["notes"] == []
    check_table(study.fit(linear, *mode), theirs[1])


def test_a_bare_date_is_one_level_however_it_is_spelt(tmp_path, mode):
    days = np.array(["2020-12-31", "2021-01-02", "2021-02-01"], "datetime64[D]")
    visits = {"entry": lambda rows: days[rows["grade"]]}
    dotted = dates("%d.%m.%Y")
    study = Study(tmp_path, visits, east=dotted, north=dates("%d-%b-%Y"))
    (theirs,) = study.r("lm(y ~ x * factor(entry), d)")
    check_table(study.fit("y ~ x * entry", *mode), theirs)

    # One spelling everywhere keeps its names, and the model knows the same days in another.
    (tmp_path / "alike").mkdir()
    alike = Study(tmp_path / "alike", visits, east=dotted, north=dotted, west=dotted)
    model = alike.fit("y ~ entry", "--out", tmp_path / "m.json", *mode)
    assert [c["name"] for c in model["coefficients"][1:]] == [
        "entry=02.01.2021",
        "entry=31.12.2020",
    ]
    own, other = (run("predict", tmp_path / "m.json", s.files[2]).stdout for s in (alike, study))
    assert own == other


def test_dates_that_could_be_misread_are_refused_by_name(tmp_path):
    early = {"entry": lambda rows: np.datetime64("2020-03-01") + rows["grade"]}
    study = Study(tmp_path, early, north=dates("%d/%m/%Y"))
    where = ("--where", 'entry > "2020-03-01"')
    assert "north.csv, line" in (why := study.refusal("y ~ x", *where))
    assert "column 'entry'" in why and "--date-order" in why
    check_table(
        study.fit("y ~ x", *where, "--date-order", "dmy"), *study.r("lm(y ~ x, d, grade > 0)")
    )
    for condition, why in [
        ('exit > "03/04/2020"', "can be read in two ways"),
        ("exit > 20200304", "is not a date"),
        ('exit > "2020-14-01"', "is not a date"),
        ('x == "2020-01-01"', "is not a date"),
        ("exit * 2 > 0", "a date where a number is needed"),
        ("exit + exit > 0", "cannot be added"),
    ]:
        assert why in study.refusal("y ~ x", "--where", condition)
    assert "subtract another date" in study.refusal(
        "Surv(exit, died) ~ x + strata(.site)", model="cox"
    )


def test_dates_beside_numbers_are_refused_until_those_are_read_as_dates(tmp_path, mode):
    study = Study(tmp_path, north=dates("%Y%m%d"))
    assert "holds dates at" in study.refusal("y ~ x", "--where", "exit - entry > 90", *mode)
    result = study.fit("y ~ x", "--where", "as.Date(exit) - as.Date(entry) > 90", *mode)
    check_table(result, *study.r("lm(y ~ x, d, exit - entry > 90)"))
    alike = Study(tmp_path, **{site: dates("%Y%m%d") for site in SITES})
    assert "subtracted as numbers" in said(alike.fit("y ~ I(exit - entry)", *mode))


def test_what_stands_for_no_date_is_never_silently_one(tmp_path, mode):
    def study(absent, share=0):
        own = {
            "exit": lambda rows: np.where(rows["died"] > share, rows["exit"].astype(str), absent)
        }
        return Study(tmp_path, north=own)

    formula = "y ~ I(!is.na(exit))"
    for word in "-", "0000-00-00", "alive":
        assert "is not a date" in study(word).refusal(formula, *mode)
    for date in "9999-12-31", "1900-01-01":
        assert "stands for a gap" in said(study(date).fit(formula, *mode))
    assert "is empty" in said(study("", 1).fit(formula, *mode))
    assert study("").fit(formula, *mode)["notes"] == []


def test_codes_that_look_like_dates_stay_apart(tmp_path):
    codes = coded("female", "1.2.10", "13.1.10")
    study = Study(
        tmp_path,
        codes,
        north={"female": lambda rows: np.where(rows["female"] == "1.2.10", "2.1.10", "1.13.10")},
    )
    assert len(study.fit("y ~ female")["coefficients"]) == 4


def test_a_day_beside_times_of_day_gets_a_note(tmp_path, mode):
    study = Study(tmp_path, north=dates("%Y-%m-%d 10:30"))
    assert "as.Date()" in said(study.fit("y ~ x", "--where", 'entry <= "2021-01-01"', *mode))
    for condition in 'as.Date(entry) <= "2021-01-01"', 'entry < "2021-01-02"':
        result = study.fit("y ~ x", "--where", condition, *mode)
        assert result["notes"] == []
    check_table(result, *study.r('lm(y ~ x, d, entry <= "2021-01-01")'))


@pytest.mark.parametrize(
    "names", [("3.1", "3.10", "3.2"), ("07", "7", "8"), tuple(str(10**18 + k) for k in (1, 2, 3))]
)
def test_identifiers_keep_their_spelling(tmp_path, mode, names):
    # West has only the second, so its own file shows nothing amiss.
    study = Study(
        tmp_path,
        {
            "code": lambda rows: np.array(names)[
                np.where(rows["x"][0] == clean_rows(2)["x"][0], 1, rows["grade"])
            ]
        },
    )
    theirs = study.r(
        "lm(y ~ x * factor(code), d)",
        f'lm(y ~ x, d, code == "{names[0]}" | x > 0)',
        "coxph(Surv(exp(y), died) ~ x + strata(site, code), d)",
        text=["code"],
    )
    model = study.fit("y ~ x * factor(code)", "--out", tmp_path / "m.json", *mode)
    check_table(model, theirs[0])
    assert model["format_version"] == 4
    check_table(study.fit("y ~ x", "--where", f'code == "{names[0]}" | x > 0', *mode), theirs[1])
    check_table(
        study.fit("Surv(exp(y), died) ~ x + strata(.site, code)", *mode, model="cox"), theirs[2]
    )
    assert study.fit("y ~ x", "--cluster", "code", *mode)["clusters"] == "7"

    b, x = estimates(model), clean_rows(2)["x"]
    predicted = run("predict", tmp_path / "m.json", study.files[2]).stdout.split()[1:]
    np.testing.assert_allclose(
        [float(line.split(",")[-1]) for line in predicted],
        b[0] + b[2] + (b[1] + b[4]) * x,
        rtol=1e-5,
    )
    table = run_json(
        "fit", *study.files, "--model", "describe", "--formula", "~ factor(code)", *mode
    )
    assert [cell["level"] for cell in table["description"]] == list(names)


def test_numbers_that_sites_only_pad_differently_are_one_level(tmp_path, mode):
    doses = coded("grade", 0.1, 0.3, 1.0)
    study = Study(
        tmp_path,
        doses,
        east={"grade": lambda rows: np.char.mod("%.2f", rows["grade"])},
        north={"grade": lambda rows: np.where(rows["grade"] == 0.3, 0.1 + 0.2, rows["grade"])},
    )
    result = study.fit("y ~ x * factor(grade)", *mode)
    check_table(result, *study.r("lm(y ~ x * factor(grade), d)"))
    assert (result["notes"], result["format_version"]) == ([], 3)


SEXES = labelled("female", [1, 2], ["Male", "Female"])


@pytest.mark.parametrize(
    "condition",
    [
        'female == "Female"',
        "female == 2",
        'female %in% c("Female")',
        'ifelse(x > 9, "Male", female) == "Female"',
    ],
)
def test_labels_at_one_site_serve_the_others_in_expressions(tmp_path, mode, condition):
    study = Study(
        tmp_path, east=SEXES, north=coded("female", 1, 2), west=coded("female", "Male", "Female")
    )
    result = study.fit("y ~ x", "--where", condition, *mode)
    check_table(result, *study.r("lm(y ~ x, d, female == 1)"))
    assert result["notes"] == []


def test_a_saved_model_reads_another_files_labels_and_codes_as_its_own(tmp_path):
    swapped = labelled("female", [2, 1], ["Male", "Female"])
    (tmp_path / "other").mkdir()
    others = Study(
        tmp_path / "other",
        east=swapped,
        north=coded("female", 1, 2),
        west=coded("female", "Male", "Female"),
    )
    study, model = Study(tmp_path, east=SEXES, north=SEXES, west=SEXES), tmp_path / "m.json"
    for term in 'I(female == "Female")', "I(female > 1)":
        assert study.fit(f"y ~ {term}", "--out", model)["format_version"] == 4
        for own, other in zip(study.files, others.files, strict=True):
            assert run("predict", model, own).stdout == run("predict", model, other).stdout


def test_aliases_that_shift_one_files_codes_do_not_merge_anothers(tmp_path):
    study = Study(tmp_path, north=coded("female", 1, 2))
    shift = ("--alias", "female:1=0", "--alias", "female:2=1")
    assert "two would become one" in study.refusal("y ~ female", *shift)
    assert study.fit("y ~ female", *shift, "--alias", "female:0=0")["state"] == "CONVERGED"
    alone = run_json("fit", study.files[1], "--model", "mean", "--features", "female", *shift)
    assert estimates(alone) == pytest.approx([clean_rows(1)["female"].mean()])


USES = [
    ("linear", "y ~ x", "--where", "female == 1"),
    ("linear", "y ~ I(female * x)"),
    ("linear", "female ~ x"),
    ("poisson", "female ~ x"),
    ("logistic", "I(female == 1) ~ x"),
    ("logistic", "cbind(female, 2) ~ x"),
    ("cox", "Surv(exp(y), female == 1) ~ x + strata(.site)"),
]


@pytest.mark.parametrize(
    "changes, why",
    [
        ({"north": coded("female", 1, 2)}, "coded 0 and 1"),
        (
            {
                site: labelled("female", [0, 1], ["Male", "Female"][:: -1 if site == "west" else 1])
                for site in SITES
            },
            "the codes of",
        ),
    ],
)
def test_codes_that_differ_are_refused_in_every_role(tmp_path, mode, changes, why):
    study = Study(tmp_path, **changes)
    for model, *job in USES:
        message = study.refusal(*job, *mode, model=model)
        assert why in message and "'female'" in message
        assert ("north" in message) == (not mode and len(changes) == 1)
    assert study.fit(*USES[0][1:], "--categorical", "female", *mode)["state"] == "CONVERGED"


def test_labels_are_compared_alike_though_their_codes_differ(tmp_path, mode):
    other = labelled("female", [2, 1], ["Male", "Female"])
    study = Study(tmp_path, east=SEXES, north=other, west=SEXES)
    check_table(
        study.fit("y ~ x", "--where", 'female == "Female"', *mode),
        *study.r("lm(y ~ x, d, female == 1)"),
    )


def test_words_that_differ_are_refused_unless_the_job_lists_them_all(tmp_path, mode):
    words = coded("female", "no", "yes")
    for odd in coded("female", "N", "Y"), {}:
        study = Study(tmp_path, east=words, north=odd, west=words)
        assert "in another way" in study.refusal(
            "y ~ x", "--where", 'female == "yes" | x > 0', *mode
        )
        result = study.fit("y ~ x", "--where", 'female %in% c("yes", "Y", 1)', *mode)
        check_table(result, *study.r("lm(y ~ x, d, female == 1)"))
        assert result["notes"] == []


def test_what_may_be_another_coding_gets_a_note(tmp_path, mode):
    english = coded("female", "male", "female")
    study = Study(
        tmp_path,
        {
            "height": lambda rows: 1.7 + rows["x"] / 10,
            "bed": lambda rows: np.array(["3.10", "3.2"])[rows["died"]],
        },
        east=english | coded("died", 1, 2),
        north=coded("female", "Mann", "Frau") | {"height": lambda rows: 100 * rows["height"]},
        west=english,
    )
    for formula, note in [
        ('y ~ I(female == "female")', "Frau"),
        ('y ~ x + I(female != "femal")', "check the spelling"),
        ("y ~ female", "share no level"),
        ("y ~ factor(bed)", "last zero"),
        ("y ~ died", "coded 0 and 1"),
        ("y ~ I(height > 1.7)", "different scale"),
        ("y ~ height", "different scale"),
    ]:
        notes = said(study.fit(formula, *mode))
        assert note in notes
        assert not mode or not any(site in notes for site in SITES)


def test_labels_that_are_numbers_are_the_values(tmp_path, mode):
    factor = labelled("grade", [1, 2, 3], ["0", "1", "2"])
    study = Study(tmp_path, east=factor, north=factor)
    theirs = study.r(
        "exact_glm(grade ~ x, poisson, d)",
        "lm(y ~ x, d, grade >= 1)",
        "lm(y ~ x, d, weights = grade + 1)",
    )
    result = study.fit("grade ~ x", *mode, model="poisson")
    check_table(result, theirs[0])
    assert "the labels are used" in said(result)
    check_table(study.fit("y ~ x", "--where", 'grade >= "1"', *mode), theirs[1])
    check_table(study.fit("y ~ x", "--weights", "grade + 1", *mode), theirs[2])
    assert "may mean either" in study.refusal("y ~ x", "--where", "grade == 1", *mode)

    # A model of 0.2.0 was fitted to the codes, and goes on predicting from them.
    model = study.fit("y ~ I(grade + 0)", *mode)
    assert model["format_version"] == 4
    for version, shift in (model["version"], 0), ("0.2.0", 1):
        (tmp_path / "m.json").write_text(json.dumps(model | {"version": version}))
        first = float(run("predict", tmp_path / "m.json", study.files[0]).stdout.split()[1])
        assert first == pytest.approx(estimates(model) @ [1, clean_rows(0)["grade"][0] + shift])

    codes = Study(tmp_path, east=factor, north=factor, west=coded("grade", 1, 2, 3))
    assert "seems to have the codes" in codes.refusal("grade ~ x", *mode, model="poisson")


def test_a_subset_of_only_ones_has_no_events_if_the_file_has_twos(tmp_path, mode):
    study = Study(tmp_path, coded("died", 1, 2))
    job = ("Surv(exp(y), died) ~ x + strata(.site)", "--where", "died == 1", *mode)
    assert "no site has an event" in study.refusal(*job, model="cox")


def test_the_further_syntax_is_that_of_r(tmp_path):
    study = Study(
        tmp_path,
        {
            "arm": lambda rows: np.array(["b", "a", "c"])[rows["grade"]],
            "ok": lambda rows: np.array(["F", "T"])[rows["died"]],
            "t": lambda rows: rows["x"],
        },
    )
    formulas = [
        "y ~ floor(x) + ceiling(x * 3) + round(x * 2) + round(x, 1)",
        "y ~ round(x * 100, -1) + round(x + 0.005, 2)",
        'y ~ relevel(factor(arm), ref = "c") * x + relevel(as.factor(female), 2)',
        'y ~ factor(arm, levels = c("c", "a")) + factor(female, c(1, 0), c("f", "m"))',
        'y ~ factor(grade, levels = c(2, 1, 0), labels = c("high", "low", "low"))',
        'y ~ as.numeric(factor(arm, levels = c("c", "a", "b"))) + as.numeric(x > 0)',
        "y ~ as.numeric(cut(x, c(-9, -1, 1, 9), right = F))",
        "y ~ arm/x",
        'y ~ I(ok >= "G") + I(arm %in% c("a", NA, "zz"))',
        "y ~ (arm + factor(female))/x/died",
        "y ~ x + I(ok == T) + pmax(ifelse(x > 0, x, NA), died, na.rm = TRUE)",
    ]
    for formula, theirs in zip(formulas, study.r(*(f"lm({f}, d)" for f in formulas)), strict=True):
        check_table(study.fit(formula), theirs)
    flipped = 'relevel(factor(female), "1") ~ x'
    theirs = study.r(
        f"exact_glm({flipped}, binomial, d)", "lm(y ~ as.factor(grade), d, weights = 1 / exp(x))"
    )
    check_table(study.fit(flipped, model="logistic"), theirs[0])
    check_numbers(study.fit("y ~ as.factor(grade)", "--weights", "1 / exp(x)"), theirs[1])

    assert "for the ratio write I(x/t)" in said(study.fit("y ~ x/t"))
    assert study.fit("y ~ arm/x")["notes"] == []
    check_numbers(study.fit('y ~ pmin(x, "0.5")'), *study.r("lm(y ~ pmin(x, 0.5), d)"))
    assert "has no column '2020'" in study.refusal("y ~ x", "--weights", "2020")
    for formula, why in [
        ("y ~ C(arm)", "did you mean factor?"),
        ("y ~ as.numeric(factor(arm))", "list them"),
    ]:
        assert (
            why
            in run("fit", *study.files, "--model", "linear", "--formula", formula, status=2).stderr
        )
    assert "names no level" in study.refusal('y ~ relevel(factor(arm), "z")')
    assert "--weights, at character 5" in study.refusal("y ~ x", "--weights", "1 / xx")


def test_a_column_named_as_an_expression_of_weights_wins(tmp_path):
    study = Study(tmp_path, {"1/x": lambda rows: 1 + rows["grade"]})
    check_table(
        study.fit("y ~ x", "--weights", "1/x"), *study.r("lm(y ~ x, d, weights = 1 + grade)")
    )


def test_a_cox_model_that_misleads_gets_a_note(tmp_path):
    study = Study(
        tmp_path, {"days": lambda rows: np.exp(rows["y"]), "from": lambda rows: -rows["grade"]}
    )

    def notes(left, right, *flags):
        result = study.fit(f"{left} ~ {right} + strata(.site)", *flags, model="cox", status=None)
        return said(result)

    assert "predicts itself" in notes("Surv(days, died)", "x + x:log(days)")
    assert "predicts itself" in notes("Surv(exit - entry, died)", 'I(exit > "2021-06-01")')
    assert notes("Surv(exit - entry, died)", "x + as.Date(entry)") == ""
    assert "--cluster" in notes("Surv(from, days, died)", "x", "--robust")
    assert "--cluster" not in notes("Surv(days, died)", "x", "--robust")
    assert "subject" not in notes("Surv(from, days, died)", "x", "--cluster", "entry")


def test_inspect_shows_how_dates_were_read(tmp_path):
    study = Study(tmp_path, east=dates("%d.%m.%Y"))
    shown = json.loads(run("inspect", study.files[0], "--json").stdout)["columns"]
    (entry,) = (column for column in shown if column["name"] == "entry")
    days = clean_rows(0)["entry"]
    assert (entry["dates"], entry["earliest"], entry["latest"]) == (
        str(ROWS),
        str(days.min()),
        str(days.max()),
    )
    assert f"{days.min()} to {days.max()}" in run("inspect", study.files[0]).stdout

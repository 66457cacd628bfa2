"""Fits on this machine, with an agent process for each site."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import pandas as pd

from walkman._errors import BadInput
from walkman._flags import words_of
from walkman._frames import Rows, path_of, ranks_of
from walkman._program import Call
from walkman._progress import progress_bar
from walkman._result import Result, converged

Sites: TypeAlias = "Mapping[str, Rows] | Iterable[Rows] | Rows"
NAMING = ("name", "split_by", "agents", "rows_per_agent")  # These flags name the sites.


def site_words(data: Sites, call: Call, unnamed: bool) -> list[str]:
    if isinstance(data, Mapping):
        names, sources = [str(name) for name in data], list(data.values())
    elif isinstance(data, pd.DataFrame | str | os.PathLike):
        names, sources = [], [data]
    elif isinstance(data, Iterable):
        names, sources = [], list(data)
    else:
        raise BadInput(f"data must be frames or paths, not {type(data).__name__}")
    if not sources:
        raise BadInput("data has no sites")
    frames = [rows for rows in sources if isinstance(rows, pd.DataFrame)]
    if len(set(map(id, frames))) < len(frames):
        raise BadInput("two sites have the same frame, whose rows would count twice")
    if frames and not names and unnamed:
        names = [f"site-{k + 1}" for k in range(len(sources))]
    titles = [f"the frame of {name}" for name in names] or ["the frame"] * len(sources)
    ranks = ranks_of(frames)
    paths = [path_of(rows, title, ranks, call) for rows, title in zip(sources, titles, strict=True)]
    return paths + words_of({"name": names})


def fit(formula: str | None, data: Sites, *, progress: bool = True, **flags: object) -> Result:
    """Fits a model to the rows of all sites, as `walkman fit` does.

    `data` maps each site's name to its DataFrame or its file; a list of them will do, or one with
    `split_by="column"`. `flags` are the command's, such as `model="logistic"`, `where="age >= 18"`
    or `private=True`. Raises unless the fit converges. Ctrl-C ends it and its processes.
    """
    words = words_of({"formula": formula, **flags})
    unnamed = all(flags.get(flag) is None for flag in NAMING)
    with Call() as call, progress_bar(progress) as show:
        output = call.run(
            ["fit", *site_words(data, call, unnamed), *words, "--json", "--json-progress"], show
        )
    if not output.text.startswith("{"):
        raise output.error()
    result = converged(Result(json.loads(output.text)), output.notes)
    output.checked()  # Writing `out` or `report` may have failed.
    return result


def describe(formula: str | None, data: Sites, *, progress: bool = True, **flags: object) -> Result:
    """Table 1 of the terms of a formula such as "~ age + sex", or with None of every column.

    `by="column"` adds a group for each of its levels. The figures are in `description`.
    """
    return fit(formula, data, progress=progress, model="describe", **flags)

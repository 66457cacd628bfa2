"""A progress bar, which shows only once a job has taken a second."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

DELAY_SECONDS = 1


def remark(status: dict[str, Any]) -> str:
    if status["message"]:
        return str(status["message"])
    step = status.get("step")
    return f"{status['hops']} hops" + (f"; {status['busy_agent']}: {step['name']}" if step else "")


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[dict[str, Any]], None]]:
    """Yields a function that takes each NetworkStatus, as JSON."""
    layout = "{percentage:3.0f}%|{bar:20}| {elapsed}{postfix}"
    with tqdm(
        total=1, bar_format=layout, delay=DELAY_SECONDS, miniters=0, leave=False, disable=not wanted
    ) as bar:

        def show(status: dict[str, Any]) -> None:
            bar.set_postfix_str(remark(status), refresh=False)
            bar.n = min(max(float(status["progress"]), 0), 1)
            bar.update(0)

        yield show

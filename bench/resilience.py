"""How soon a walk resumes after a crash, and what cross-validation costs."""

import statistics
import time

from harness import LOGISTIC, header, row, site_files, verdict
from network import Network, until

PACE_MS = 100  # Long enough to catch an agent holding the token; it counts against the result.


def task_of(network: Network, k: int) -> dict[str, object]:
    return dict((network.agent_status(k).get("tasks") or [{}])[0])


def kill_holder(network: Network) -> None:
    """Kills agent 1 with the token, which its predecessor has already let go of."""

    def holding() -> bool:
        task = task_of(network, 1)
        return task.get("phase") == "walk" and bool(task["holding"])

    until(lambda: not holding(), "the token to leave", 0)
    until(holding, "the token to come back", 0)
    network.agents[1].kill()
    network.agents[1].wait()


def seconds_to_resume(network: Network, away: float) -> float:
    kill_holder(network)
    time.sleep(away)
    start = time.perf_counter()
    network.agents[1] = network.start_agent(1)
    until(lambda: task_of(network, 1).get("phase") == "walk", "the walk")
    return time.perf_counter() - start


def recovery() -> None:
    header(
        "The holder is away for, s",
        "From its restart to its next update, s: median",
        "Worst of 3",
        "At most 3",
    )
    with Network(site_files(4, 500, 10)) as network:
        network.await_agents()
        network.order("submit", *LOGISTIC, "--tol", 0, "--pace", PACE_MS, "--tokens", 1)
        for away in 0, 2, 6:
            times = [seconds_to_resume(network, away) for _ in range(3)]
            row(away, statistics.median(times), max(times), verdict(max(times) <= 3))


def folds() -> None:
    """Five folds and 50 values of l1, where links are the cost and where rows are."""
    job = (*LOGISTIC, "--standardize", "--l1", "auto", "--tokens", 1)
    header("Agents × rows × columns", "--update", "Hops a site", "kB a site", "Seconds")
    for shape in (4, 500, 10), (4, 10_000, 50):
        with Network(site_files(*shape)) as network:
            for update in "newton", "prox":
                result = network.fit(*job, "--update", update)
                if result["state"] != "CONVERGED":
                    raise RuntimeError(f"cross-validation ended as {result['state']}")
                hops, sent = (int(result[name]) / shape[0] for name in ("hops", "bytes"))
                size = "{} × {:,} × {}".format(*shape)
                row(size, update, hops, sent / 1e3, float(result["seconds"]))

"""Newton's method on sums from Flower's SecAgg+, in one process with no network."""

import copy
import json
import logging
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
from flwr.app import Context, Message, RecordDict
from flwr.client import NumPyClient
from flwr.client.mod import secaggplus_mod
from flwr.clientapp import ClientApp
from flwr.common import ndarrays_to_parameters, parameters_to_ndarrays
from flwr.server import LegacyContext, ServerConfig
from flwr.server.strategy import FedAvg
from flwr.server.workflow import DefaultWorkflow, SecAggPlusWorkflow
from flwr.supercore.task_identity import TaskIdentity

from peers.problem import Array, given

PROBLEM, SETTINGS = given()
ROUNDS = 3  # Later ones only draw the rounding again.
SHARES = 15  # About as many partners as each of Walkman's sites picks, from 65 sites on.
FIRST_NODE = 100


def sums(site: int, x: Array) -> list[Array]:
    return [PROBLEM.gradient(site, x), PROBLEM.hessian(site, x)]


# SecAgg+ clips in silence, so it is told how large a site's sums are.
LARGEST = max(
    np.abs(part).max() for k in range(PROBLEM.sites) for part in sums(k, np.zeros(PROBLEM.size))
)


class Site(NumPyClient):  # type: ignore[misc]
    def __init__(self, context: Context) -> None:
        self.site = context.node_id - FIRST_NODE

    def fit(self, parameters: list[Array], _: Any) -> tuple[list[Array], int, dict[str, Any]]:
        return sums(self.site, parameters[0]), 1, {}


class Newton(FedAvg):  # type: ignore[misc]
    x = np.zeros(PROBLEM.size)

    def aggregate_fit(self, _: int, results: Any, failures: Any) -> Any:
        gradient, hessian = parameters_to_ndarrays(results[0][1].parameters)
        self.x = self.x - np.linalg.solve(hessian, gradient)
        return ndarrays_to_parameters([self.x]), {}


def context_of(node: int) -> Context:
    return Context(run_id=1, node_id=node, node_config={}, state=RecordDict(), run_config={})


def client_fn(context: Context) -> Any:
    return Site(context).to_client()


class DirectGrid:
    """Hands each message straight to its site."""

    run = SimpleNamespace(run_id=1)
    app = ClientApp(client_fn=client_fn, mods=[secaggplus_mod])
    contexts = {FIRST_NODE + k: context_of(FIRST_NODE + k) for k in range(PROBLEM.sites)}

    def get_node_ids(self) -> list[int]:
        return list(self.contexts)

    def send_and_receive(self, messages: Iterable[Message], **_: Any) -> list[Message]:
        return [
            self.app(copy.deepcopy(message), self.contexts[message.metadata.dst_node_id])
            for message in messages
        ]


logging.getLogger("flwr").setLevel(logging.ERROR)
TaskIdentity.run_id = TaskIdentity.node_id = TaskIdentity.task_id = 1
strategy = Newton(fraction_evaluate=0, initial_parameters=ndarrays_to_parameters([Newton.x]))
secure = SecAggPlusWorkflow(
    SHARES,
    SHARES // 2 + 1,
    max_weight=1,
    clipping_range=float(LARGEST),
    quantization_range=2 ** int(SETTINGS["bits"]),
)
DefaultWorkflow(secure)(
    DirectGrid(), LegacyContext(context_of(1), ServerConfig(num_rounds=ROUNDS), strategy)
)
print(json.dumps({"rounds": ROUNDS, "estimates": list(PROBLEM.to_file_units @ strategy.x)}))

"""Paths that are not UTF-8, or that look like a URI, and answers that cannot be read."""

import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from harness import run_json
from pooled import LINEAR, check_pooled
from wire import grpc

LATIN_1 = os.fsdecode(b"r\xe9seau")
EDGES = "east north\nnorth south\nsouth west\n"


def test_an_edge_file_with_a_latin_1_name(net, files, tmp_path):
    edges = tmp_path / f"{LATIN_1}.txt"
    edges.write_text(EDGES)
    net.start(files, "--topology", edges, state=True)
    first = net.fit(*LINEAR)
    check_pooled(first, files)
    net.coordinator.stop()
    net.start_coordinator(4, "--topology", edges, state=True)
    assert net.ask("status")["topology"] == r"r\xe9seau.txt"
    assert net.ask("result") == first


def test_a_latin_1_path_in_a_sites_error_reaches_the_operator(net, files, tmp_path):
    folder = tmp_path / LATIN_1
    folder.mkdir()
    net.start({"east": shutil.copy(files["east"], folder / f"{LATIN_1}.csv")})
    assert "has no column 'z'" in net.fit("--model", "linear", "--target", "z", status=2)["message"]
    shutil.rmtree(folder)
    assert "seau.csv: No such file" in net.fit(*LINEAR, status=2)["message"]


def test_a_latin_1_state_folder_that_cannot_be_written_is_named_in_status(net, files, tmp_path):
    folder = tmp_path / LATIN_1
    net.start_coordinator(1, "--state-dir", folder).await_log("listening")
    shutil.rmtree(folder)
    net.start_agent("east", files["east"])
    net.await_status(lambda status: r"r\xe9seau" in status["message"])


def test_an_agent_refuses_an_address_that_it_could_not_tell_anyone(net, files):
    agent = net.start_agent("east", files["east"], address=f"unix:{net.folder}/{LATIN_1}")
    assert agent.wait() == 2 and "must be UTF-8" in agent.log()


@pytest.mark.parametrize("name", ["a%20b", "a b?c#d", "100%", "a,b", LATIN_1], ids=ascii)
def test_any_temporary_folder_serves_fit(files, name):
    with tempfile.TemporaryDirectory(dir="/tmp") as short:
        folder = Path(short, name)
        folder.mkdir()
        check_pooled(run_json("fit", *files.values(), *LINEAR, env={"TMPDIR": folder}), files)
        assert [*Path(short).rglob("*")] == [folder]


def test_an_answer_that_does_not_parse_is_not_taken_for_orders(net, files):
    # A SyncReply that says `removed`, and then breaks off.
    sync = grpc.unary_unary_rpc_method_handler(lambda *_: b"\x10\x01\x0a\x7f")
    service = grpc.method_handlers_generic_handler("walkman.v1.Coordinator", {"Sync": sync})
    server = grpc.server(ThreadPoolExecutor(1), [service])
    server.add_insecure_port(net.address)
    server.start()
    try:
        agent = net.start_agent("east", files["east"])
        agent.await_log("waiting for the coordinator")
        assert agent.running() and "removed" not in agent.log() and "()" not in agent.log()
    finally:
        server.stop(0).wait()

"""Other people's tools: the real grpcio with the published protos, and a reader of logs."""

import importlib
import json
import re
import sys
from pathlib import Path

import grpc
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from harness import PATIENCE, ROOT, run, shell
from pooled import LINEAR


@pytest.fixture(scope="module")
def stubs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stubs")
    for include, pattern in [
        (ROOT / "proto", "walkman/v1/*.proto"),
        (Path("/usr/share/grpc-proto/grpc/health/v1"), "health.proto"),
        (Path("/usr/share/grpc-proto/grpc/reflection/v1alpha"), "reflection.proto"),
    ]:
        shell("protoc", "-I", include, f"--python_out={folder}", *include.glob(pattern))
    sys.path.append(str(folder))
    return folder


def dial(address):
    return grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])


@pytest.fixture(params=["Coordinator", "Agent"])
def server(request, net, files):
    """A process, and the name of its service."""
    net.start({"east": files["east"]})
    process = net.agents["east"] if request.param == "Agent" else net.coordinator
    return process, f"walkman.v1.{request.param}"


def test_health(stubs, server):
    process, service = server
    health = importlib.import_module("health_pb2")
    ask, reply = health.HealthCheckRequest, health.HealthCheckResponse
    codec = (ask.SerializeToString, reply.FromString)
    with dial(process.address) as channel:
        check = channel.unary_unary("/grpc.health.v1.Health/Check", *codec)
        for name in ("", service):
            assert check(ask(service=name), timeout=PATIENCE).status == reply.SERVING
        with pytest.raises(grpc.RpcError, match="NOT_FOUND"):
            check(ask(service="other"), timeout=PATIENCE)
        watch = channel.unary_stream("/grpc.health.v1.Health/Watch", *codec)
        changes = watch(ask(), timeout=PATIENCE)
        assert next(changes).status == reply.SERVING
        assert process.stop() == 0
        assert next(changes).status == reply.NOT_SERVING


def test_reflection(stubs, server):
    process, service = server
    reflection = importlib.import_module("reflection_pb2")
    ask = reflection.ServerReflectionRequest
    with dial(process.address) as channel:
        call = channel.stream_stream(
            "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
            ask.SerializeToString,
            reflection.ServerReflectionResponse.FromString,
        )
        questions = [ask(list_services="*"), ask(file_containing_symbol=service)]
        listed, described = call(iter(questions), timeout=PATIENCE)
    names = {entry.name for entry in listed.list_services_response.service}
    assert names >= {service, "grpc.health.v1.Health"}
    file = FileDescriptorProto.FromString(
        described.file_descriptor_response.file_descriptor_proto[0]
    )
    assert "GetStatus" in [method.name for method in file.service[0].method]


def test_watch_follows_a_job_to_its_end(net, files):
    net.start(files)
    net.ask("submit", *LINEAR, "--tol", 0, "--pace", 10)
    text = net.spawn("status", *net.operator_flags(), "--watch")
    lines = net.spawn("status", *net.operator_flags(), "--watch", "--json")
    moving = r"RUNNING\n.*% +\d+ hops, [1-9]\d* a second"
    net.await_status(lambda _: re.search(moving, text.output()) and "RUNNING" in lines.output())
    run("cancel", *net.operator_flags())
    assert (text.wait(), lines.wait()) == (0, 0)
    assert json.loads(lines.output().splitlines()[-1])["state"] == "CANCELLED"
    last = text.output().split("CANCELLED")[-1]
    for name in files:
        assert re.search(rf"{name} +\S+ +up +\d+ +[\d.]+ s ago", last)


def test_logs_have_a_line_an_event_and_none_a_hop(net, files):
    net.start(files)
    net.fit(*LINEAR, "--tol", 0, "--max-hops", 2000, status=3)
    for name, process in [*net.agents.items(), ("coordinator", net.coordinator)]:
        assert process.stop() == 0
        lines = process.log().splitlines()
        assert 3 <= len(lines) <= 20
        for line in lines:
            assert re.match(rf"\d{{4}}-\d\d-\d\dT[\d:.]{{12}}Z (INFO|WARN|ERROR) {name}: \S", line)


def test_progress_does_not_return_to_an_agents_stale_figure(stubs, net):
    messages = importlib.import_module("walkman.v1.coordinator_pb2")
    net.start_coordinator(2)
    net.ask("submit", *LINEAR)
    with dial(net.address) as channel:
        call = channel.unary_unary(
            "/walkman.v1.Coordinator/Sync",
            messages.SyncRequest.SerializeToString,
            messages.SyncReply.FromString,
        )

        def sync(name, *tasks):
            member = {"name": name, "address": f"unix:{net.folder / name}", "life": ord(name)}
            status = {"name": name, "job": 1, "tasks": tasks}
            return call(messages.SyncRequest(member=member, status=status), timeout=PATIENCE)

        sync("a")
        task = sync("b").assignment.record.tasks[0].id
        reports = [("a", 0.1, 0.1), ("b", 0.001, 0.001), ("a", 0.1, 0.001), ("b", 0.02, 0.02)]
        for hops, (name, reported, shown) in enumerate(reports, 1):
            sync(name, {"task": task, "hops": hops, "optimality": reported})
            status = net.ask("status")
            assert (int(status["hops"]), status["optimality"]) == (hops, shown)


def test_a_wildcard_that_gives_no_usable_address_names_the_flag(net, files):
    """Beside its coordinator, an agent would be seen to call from loopback."""
    flags = ("--name", "east", "--data", files["east"], "--coordinator", net.address)
    refusal = run("agent", *flags, "--listen", "0.0.0.0:0", "--insecure", status=2)
    assert "--advertise" in refusal.stderr

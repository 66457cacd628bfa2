"""Commands, flags, JSON fields, the wire and the CMake package are only ever added to."""

import re

from harness import ROOT, Network, run, run_json
from pooled import LOGISTIC
from protos import files_in
from releases import prefix_of, program_of, source_of

PUBLIC_HEADERS = (
    *("base/*.h", "solver/*.h", "table/read.h", "table/table.h", "model/extensions.h"),
    *("cli/program.h", "model/saved_model.h", "model/predict.h", "agent/in_process.h"),
    "walkman/v1/*.h",
)


def flags_of(binary):
    """Each command and flag in the help, and whether the flag takes a value."""
    commands = run("--help", binary=binary).stdout.split("Commands:\n")[1].split("\n\n")[0]
    for command in re.findall(r"^  (\w+)", commands, re.MULTILINE):
        yield command, "", False
        text = run(command, "--help", binary=binary).stdout
        for flag, value in re.findall(r"^  (--[\w-]+)( \S)?", text, re.MULTILINE):
            yield command, flag, bool(value)


def test_every_command_keeps_its_flags(version):
    then = set(flags_of(program_of(version)))
    assert {("agent", "--data", True), ("fit", "--json", False)} < then
    assert then - set(flags_of(None)) == set()


def declarations_in(scope, path):
    for enum in scope.enum_type:
        yield from ((path, enum.name, value.name, value.number) for value in enum.value)
    for message in scope.nested_type if path else scope.message_type:
        name = f"{path}.{message.name}"
        yield (name,)
        for field in message.field:
            group = (
                message.oneof_decl[field.oneof_index].name if field.HasField("oneof_index") else ""
            )
            yield name, field.name, field.number, field.label, field.type, field.type_name, group
        yield from declarations_in(message, name)


def wire_of(source):
    for file in files_in(source):
        yield from declarations_in(file, "")
        for service in file.service:
            for call in service.method:
                yield (
                    service.name,
                    call.name,
                    call.input_type,
                    call.output_type,
                    call.server_streaming,
                )


def test_no_message_field_or_call_has_gone_or_changed(version):
    then = set(wire_of(source_of(version)))
    assert (".Token",) in then and len(then) > 300
    assert then - set(wire_of(ROOT)) == set()


def keys_in(value, path=""):
    if isinstance(value, dict):
        for key, part in value.items():
            yield from keys_in(part, f"{path}.{key}")
    elif isinstance(value, list):
        for part in value:
            yield from keys_in(part, f"{path}[]")
    else:
        yield path, "number" if type(value) in (int, float) else type(value).__name__


def json_of(binary, files, folder):
    """What each command prints under --json."""
    folder.mkdir()
    own, first = {"binary": binary}, files["east"]
    printed = {
        "inspect": run_json("inspect", first, **own),
        "graph": run_json("graph", "ring", "--agents", 5, **own),
    }
    with Network(folder) as net:
        net.start_coordinator(len(files), **own)
        for name, path in files.items():
            net.start_agent(name, path, **own)
        printed["result"] = net.fit(*LOGISTIC, **own)
        printed["status"] = net.ask("status", **own)
        printed["agent"] = net.ask_agent("status", "east", **own) | {"tasks": []}
        printed["submit"] = net.ask("submit", *LOGISTIC, **own)
    # These are there only while a step takes long.
    return {key for key in keys_in(printed) if ".step." not in key[0]}


def test_the_json_keeps_its_fields_and_their_types(version, files, tmp_path):
    then = json_of(program_of(version), files, tmp_path / "then")
    assert (".result.coefficients[].estimate", "number") in then
    assert then - json_of(None, files, tmp_path / "now") == set()


def package_of(prefix):
    headers = prefix / "include/walkman"
    for pattern in PUBLIC_HEADERS:
        yield from (str(path.relative_to(headers)) for path in headers.glob(pattern))
    [targets] = prefix.rglob("walkman-targets.cmake")
    yield from re.findall(r"add_library\((\S+)", targets.read_text())


def test_the_cmake_package_keeps_its_targets_and_public_headers(version, prefix):
    then = set(package_of(prefix_of(version)))
    assert {"walkman::cli", "base/text.h"} < then
    assert then - set(package_of(prefix)) == set()

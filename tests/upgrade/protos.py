"""The messages as a release knows them, and a link that keeps all that is sent on it."""

import functools
import subprocess
from collections import defaultdict

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError
from relay import Relay

_PREFACE_BYTES = 24
_DATA_FRAME = 0
_PREFIX_BYTES = 5  # gRPC's: a flag, and the message's length.


@functools.cache
def files_in(source):
    """The descriptors of a checkout's protos."""
    protos = sorted((source / "proto/walkman/v1").glob("*.proto"))
    words = ["protoc", f"-I{source}/proto", "--include_imports", "-o/dev/stdout", *protos]
    return descriptor_pb2.FileDescriptorSet.FromString(subprocess.check_output(words)).file


@functools.cache
def type_in(source, name):
    pool = descriptor_pool.DescriptorPool()
    for file in files_in(source):
        pool.Add(file)
    found = pool.FindMessageTypeByName(f"walkman.v1.{name}")
    return message_factory.MessageFactory(pool).GetPrototype(found)


def unknown_in(message, path=""):
    """The places, at any depth, of the fields and choices that the message's type lacks."""
    for field in message.UnknownFields():
        yield f"{path}{field.field_number}"
    for field, value in message.ListFields():
        if field.message_type and field.message_type.GetOptions().map_entry:
            continue
        for part in value if field.label == field.LABEL_REPEATED else [value]:
            if field.message_type:
                yield from unknown_in(part, f"{path}{field.name}.")
            elif field.enum_type and part not in field.enum_type.values_by_number:
                yield f"{path}{field.name}={part}"


def lost_on(source, names, data):
    """What a release does not know of these bytes, as whichever of the messages suits them best."""
    readings = []
    for name in names:
        try:
            readings.append(list(unknown_in(type_in(source, name).FromString(data), f"{name}.")))
        except DecodeError:
            continue
    return min(readings, key=len, default=["the whole message"])


class Tap(Relay):
    """Keeps each whole request that goes to `target`, however many frames it takes."""

    def __init__(self, target):
        self.requests = []
        super().__init__(target)

    def _frames(self, caller):
        streams = defaultdict(bytes)
        with caller.makefile("rb") as link:
            yield link.read(_PREFACE_BYTES)
            while len(header := link.read(9)) == 9:
                body, stream = link.read(int.from_bytes(header[:3], "big")), header[5:]
                if header[3] == _DATA_FRAME:
                    data = streams[stream] = streams[stream] + body
                    if len(data) == _PREFIX_BYTES + int.from_bytes(data[1:_PREFIX_BYTES], "big"):
                        self.requests.append(streams.pop(stream)[_PREFIX_BYTES:])
                self.overheard = b""  # Or adding to it would take ever longer.
                yield header + body

"""Has a shared library stop asking for a version of glibc that none of its symbols needs any more.

patchelf can take the version off a symbol, but leaves it in the list that the loader checks. This
overwrites that entry of the list with a copy of another.

Usage: python python/drop_version.py LIBRARY VERSION
"""

import struct
import sys

from elftools.elf.elffile import ELFFile


def drop_version(path: str, version: str) -> None:
    with open(path, "r+b") as file:
        section = ELFFile(file).get_section_by_name(".gnu.version_r")
        start = section["sh_offset"]
        for library, needs in section.iter_versions():
            place, entries = start + library["vn_aux"], {}
            for need in needs:
                entries[need.name] = place, need
                place += need["vna_next"]
            if version in entries:
                place, need = entries.pop(version)
                _, other = next(iter(entries.values()))
                fields = other["vna_hash"], need["vna_flags"], need["vna_other"], other["vna_name"]
                file.seek(place)
                file.write(struct.pack("=IHHI", *fields))
            start += library["vn_next"]


if __name__ == "__main__":
    drop_version(*sys.argv[1:])

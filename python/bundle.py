"""`auditwheel repair`, leaving to the system only the C and C++ runtimes.

auditwheel also counts on libexpat and zlib, which a small image or a standalone Python may lack,
and has no flag to say otherwise. So it is given a copy of its policies without them.

Usage: python python/bundle.py --list PROGRAM    Prints the libraries that the wheel will hold.
       python python/bundle.py ARGUMENT...       Passes them to `auditwheel repair`.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from auditwheel import main, policy
from auditwheel.libc import Libc

RUNTIME = re.compile(r"lib(c|m|mvec|dl|rt|pthread|resolv|gcc_s|stdc\+\+)\.so\.\d+")


def libraries_of(program: str) -> list[str]:
    found = re.findall(r"(\S+) => (/\S+)", subprocess.check_output(["ldd", program], text=True))
    return [path for name, path in found if not RUNTIME.fullmatch(name)]


def repair(arguments: list[str]) -> int:
    policies = json.loads(policy._POLICY_JSON_MAP[Libc.GLIBC].read_text())
    for each in policies:
        each["lib_whitelist"] = list(filter(RUNTIME.fullmatch, each["lib_whitelist"]))
    with tempfile.TemporaryDirectory() as folder:
        stricter = policy._POLICY_JSON_MAP[Libc.GLIBC] = Path(folder, "policies.json")
        stricter.write_text(json.dumps(policies))
        sys.argv = ["auditwheel", "repair", *arguments]
        return int(main.main() or 0)


if __name__ == "__main__":
    if sys.argv[1] == "--list":
        print(*libraries_of(sys.argv[2]), sep="\n")
    else:
        sys.exit(repair(sys.argv[1:]))

"""The installed man page, and each shell's completions."""

import gzip
import re

from harness import require, run, shell


def test_the_man_page_has_every_command_and_flag(prefix):
    require("groff")
    source = gzip.decompress((prefix / "share/man/man1/walkman.1.gz").read_bytes()).decode()
    page = shell("groff", "-man", "-ww", "-Tutf8", "-P-cbou", input=source)
    assert page.stderr == ""
    for verb in re.findall(r"^  ([a-z]+)  ", run("--help").stdout, re.MULTILINE):
        assert f"\n   {verb}\n" in page.stdout
        for flag in re.findall(r"^  (--[a-z0-9-]+)", run(verb, "--help").stdout, re.MULTILINE):
            assert re.search(rf"^ +{flag}\s", page.stdout, re.MULTILINE), flag


OFFERS = {
    "walkman su": {"submit"},
    "walkman agent --audit": {"--audit-log"},
    "walkman fit a.csv --model lo": {"logistic"},
    "walkman manual z": {"zsh"},
}


def test_bash(prefix):
    script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _walkman walkman "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """
    path = prefix / "share/bash-completion/completions/walkman"
    for line, offers in (OFFERS | {"walkman fit no": set()}).items():
        assert set(shell("bash", "-c", script, path, *line.split()).stdout.split()) == offers


def test_fish(prefix, tmp_path):
    require("fish")
    path = prefix / "share/fish/vendor_completions.d/walkman.fish"
    settings = {"env": {"PATH": f"{prefix}/bin:/usr/bin", "HOME": tmp_path}, "cwd": tmp_path}
    for line, offers in OFFERS.items():
        done = shell(
            "fish", "--no-config", "-c", f"source {path}; complete -C '{line}'", **settings
        )
        assert {each.split("\t")[0] for each in done.stdout.splitlines()} == offers


def test_zsh(prefix, tmp_path):
    """Types a tab at a real prompt, and has the line printed instead of run."""
    require("zsh")
    script = """zmodload zsh/zpty; zpty z zsh -f
        zpty -w z "fpath=($0 \\$fpath); autoload compinit; compinit -u -D; walkman() echo got:\\$*:"
        zpty -w z "$1"$'\\t'; zpty -r z line '*got:[a-z]*:*'; print -r -- $line; zpty -d z"""
    for line, (offer,) in OFFERS.items():
        done = shell(
            "zsh", "-fc", script, prefix / "share/zsh/vendor-completions", line, cwd=tmp_path
        )
        assert f"got:{' '.join([*line.split()[1:-1], offer])}:" in done.stdout

"""The Compose generator and the Kubernetes manifests, without an engine or a cluster."""

import re
import shutil
import sys

import pytest
import yaml
from harness import BUILD, ROOT, shell

GENERATOR = ROOT / "deploy/make-compose"


def test_the_compose_file_is_what_the_generator_writes(tmp_path):
    for name in ("deploy", "examples"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shell("chmod", "-R", "a+rX", tmp_path)
    example, out = tmp_path / "examples/breast_cancer", "deploy/docker-compose.yml"
    job = (*sorted(example.glob("*.csv")), "--job-file", example / "logistic.job")
    shell(sys.executable, "deploy/make-compose", *job, "--private", "--out", out, cwd=tmp_path)
    assert (tmp_path / out).read_text() == (ROOT / out).read_text()


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["a.csv", "gone.csv"], "gone.csv is not a file"),
        (["a.csv", "A=b.csv"], "the name A is taken"),
        (["operator=a.csv"], "the name operator is taken"),
        (["a.csv", "again=./a.csv"], "given twice"),
        (["a b=a.csv"], "NAME=FILE"),
        (["a.csv", "--job-file", "gone.job"], "gone.job is not a file"),
        (["a.csv", "--topology", "rnig"], "rnig is not a file"),
        (["a.csv", "--out", "b.csv"], "b.csv exists"),
    ],
)
def test_the_generator_refuses_and_writes_nothing(tmp_path, arguments, message):
    before = {"a.csv": "x\n1\n", "b.csv": "x\n2\n"}
    for name, text in before.items():
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o644)
    assert message in shell(sys.executable, GENERATOR, *arguments, cwd=tmp_path, status=2).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before


def test_a_pod_has_the_settings_of_the_guides_site():
    guide = (ROOT / "docs/deploy.md").read_text()
    conf = re.search(r"agent.conf <<'END'\n(.*?)\nEND", guide, re.DOTALL)[1]
    wanted = dict(re.findall(r"^([\w-]+) = (.*)", conf, re.MULTILINE))
    manifest = yaml.safe_load((ROOT / "deploy/kubernetes/agent.yaml").read_text())
    (agent,) = manifest["spec"]["template"]["spec"]["containers"]
    settings = {
        entry["name"].removeprefix("WALKMAN_").lower().replace("_", "-"): entry.get("value")
        for entry in agent["env"]
    }
    assert {"name", "data", *settings} == {"proxy", "state-dir", *wanted}
    for guard in "require-private", "min-rows", "min-level-count", "allow-columns":
        assert settings[guard] == wanted[guard]


@pytest.fixture(scope="module")
def validator():
    """Debian 12 has no package of the schemas."""
    tools = BUILD / "kubernetes-schemas"
    program = tools / "bin/kubernetes-validate"
    if not program.exists():
        shell(sys.executable, "-m", "venv", "--system-site-packages", tools)
        fetching = (tools / "bin/pip", "install", "--retries", 1, "kubernetes-validate==1.37.0")
        if shell(*fetching, status=None).returncode != 0:
            pytest.skip("pip cannot fetch the Kubernetes schemas")
    return program, "--strict", "--kubernetes-version", "1.30"


def test_the_manifests_fit_the_schemas(validator, tmp_path):
    texts = [path.read_text() for path in (ROOT / "deploy/kubernetes").glob("*.yaml")]
    text = "---\n".join(texts).replace("SITE", "north")
    manifest = tmp_path / "all.yaml"
    manifest.write_text(text)
    passed = shell(*validator, manifest).stdout.count("INFO")
    assert passed == len(list(yaml.safe_load_all(text))) == 4

    manifest.write_text(text.replace("readinessProbe", "readyProbe"))
    assert "readyProbe" in shell(*validator, manifest, status=1).stdout

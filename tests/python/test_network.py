"""The gRPC client."""

import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import walkman
from harness import PATIENCE, ROOT, free_address, run, shell, until
from pki import issue, party_folder, revoke, two_branches
from pooled import pooled_fit, read_rows

FORMULA = "y ~ a + b + c"


@pytest.fixture
def hub(net, files, tmp_path):
    net.certs = tmp_path / "certs"
    run("certs", "--out", net.certs, *files)
    net.start(files, state=True)
    with walkman.connect(net.address, certs=net.certs / "operator", timeout=PATIENCE) as network:
        yield network


def test_a_study_over_mutual_tls(net, hub, files):
    with pytest.raises(walkman.BadInput, match="no job"):
        hub.result()
    rows = read_rows(files.values())
    fit = hub.fit(FORMULA, model="linear", private=True)
    np.testing.assert_allclose(fit.params, pooled_fit(rows), rtol=1e-6)
    assert fit.raw == net.ask("result") and "with masked sums" in fit.summary()
    assert hub.describe("~ a").description["mean"].item() == pytest.approx(rows[:, 0].mean())
    assert hub.result(1).raw == fit.raw

    job = hub.submit(FORMULA, model="linear", tol=0, pace=20)
    status = hub.status()
    assert (status.state, status.job, list(status.agents.index)) == ("RUNNING", job, list(files))
    with pytest.raises(walkman.BadInput, match="has not ended"):
        hub.submit(FORMULA, model="linear")
    with pytest.raises(walkman.NotConverged, match="RUNNING"):
        hub.result(wait=False)
    assert hub.cancel() == job
    with pytest.raises(walkman.NotConverged, match="CANCELLED"):
        hub.result(job)
    with pytest.raises(walkman.BadInput, match="'z'") as caught:
        hub.fit("z ~ a", model="linear")
    assert caught.value.result.state == "BAD_INPUT"


def test_who_may_connect(net, hub, tmp_path):
    with pytest.raises(walkman.Error, match="operator"):
        walkman.connect(net.address, certs=net.certs / "east").submit(FORMULA, model="linear")
    run("certs", "--out", tmp_path / "other", "east")
    for certs in (None, tmp_path / "other/operator"):
        with pytest.raises(walkman.Unreachable):
            walkman.connect(net.address, certs=certs, timeout=0)
    with pytest.raises(walkman.Unreachable, match="cannot reach"):
        walkman.connect(free_address(), timeout=0)
    with pytest.raises(walkman.BadInput, match="is not loopback"):
        walkman.connect("hub.invalid:7000")
    with pytest.raises(walkman.BadInput, match="--certs"):
        walkman.connect(net.address, certs=tmp_path / "absent")


def test_waiting_outlasts_a_restart_of_the_coordinator(net, hub, files):
    net.agents["east"].signal(signal.SIGSTOP)
    job = hub.submit(FORMULA, model="linear")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(hub.result, job)
        net.coordinator.kill()
        net.start_coordinator(len(files), state=True)
        net.agents["east"].signal(signal.SIGCONT)
        assert waiting.result(PATIENCE).converged


def own_pki(net, files, far=()):
    net.certs = two_branches(net.folder / "pki", ("coordinator", "operator", *files), far)
    return net.certs


def reissue(pki, name, hosts, subject=None):
    issue(pki, name, "hub", f"subjectAltName={hosts}", subject=subject)
    return party_folder(pki, name, "root", "hub")


@pytest.mark.parametrize(
    "hosts, subject",
    [
        ("DNS:hub.example", None),
        ("DNS:*.clinics.example,DNS:clinics.example", None),
        ("DNS:coordinator,DNS:hub.example", "/O=Clinics"),
        ("IP:127.0.0.1", None),
        ("IP:::1", None),
        ("URI:spiffe://clinics.example/hub", None),
        ("email:hub@clinics.example", None),
    ],
)
def test_the_coordinators_certificate_may_list_any_hosts(net, files, hosts, subject):
    reissue(own_pki(net, files), "coordinator", hosts, subject)
    net.start_coordinator(1)
    with walkman.connect(net.address, certs=net.certs / "operator", timeout=PATIENCE) as hub:
        assert hub.status().state == "IDLE"


def test_mutual_tls_on_a_unix_socket(net, files, tmp_path):
    own_pki(net, files)
    net.address = f"unix:{tmp_path}/hub"
    net.start_coordinator(1)
    with walkman.connect(net.address, certs=net.certs / "operator", timeout=PATIENCE) as hub:
        assert hub.status().state == "IDLE"


def test_a_site_that_lists_the_same_hosts_is_not_taken_for_the_coordinator(net, files):
    pki = own_pki(net, files)
    for name in "coordinator", "east":
        reissue(pki, name, "DNS:hub.example,DNS:coordinator")
    net.start_coordinator(1).await_log("listening")
    with walkman.connect(net.address, certs=pki / "operator", timeout=1) as hub:
        net.coordinator.stop()
        address, net.address = net.address, free_address()
        net.start_agent("east", files["east"], address=address).await_log("listening")
        # Had the call got through, the agent would have said that it has no such method.
        with pytest.raises(walkman.Unreachable):
            hub.status()


def test_a_renewed_certificate_is_followed_unless_its_intermediate_is_revoked(net, files):
    pki = own_pki(net, files, far=["coordinator"])
    first = shutil.copytree(pki / "coordinator", net.folder / "first")
    net.start(files, state=True)
    with walkman.connect(net.address, certs=pki / "operator", timeout=PATIENCE) as hub:
        net.agents["east"].signal(signal.SIGSTOP)
        job = hub.submit(FORMULA, model="linear")
        revoke(pki, "region", "operator")
        with pytest.raises(walkman.Unreachable, match="its certificate is revoked"):
            walkman.connect(net.address, certs=pki / "operator")
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(hub.result, job)
            net.coordinator.stop()
            reissue(pki, "coordinator", "DNS:hub.example")
            net.start_coordinator(len(files), state=True)
            net.agents["east"].signal(signal.SIGCONT)
            assert waiting.result(PATIENCE).converged

        net.coordinator.stop()
        shutil.copytree(first, pki / "coordinator", dirs_exist_ok=True)
        net.start_coordinator(len(files), state=True)
        with pytest.raises(walkman.Unreachable, match="its certificate is revoked"):
            hub.status()


def test_the_example_and_ctrl_c(net, hub, files):
    client = (sys.executable, ROOT / "examples/python/client.py", net.address)
    job = (*net.identity("operator"), "--model", "linear", "--target", "y", "--features", *"abc")
    estimates = [float(line.split("\t")[1]) for line in shell(*client, *job).stdout.splitlines()]
    np.testing.assert_allclose(estimates, pooled_fit(read_rows(files.values())), rtol=1e-5)

    net.agents["east"].signal(signal.SIGSTOP)
    log = net.folder / "log"
    with log.open("w") as errors:
        python = subprocess.Popen([*client, *job], stderr=errors)
    try:
        until(lambda: "%|" in log.read_text(), "the progress bar")
        python.send_signal(signal.SIGINT)
        assert python.wait(PATIENCE) == -signal.SIGINT
    finally:
        python.kill()
    assert (hub.status().job, hub.status().state) == (2, "CANCELLED")


@pytest.mark.filterwarnings("ignore::walkman.Note")
def test_a_result_of_over_four_mebibytes(net, tmp_path):
    net.address = f"unix:{tmp_path}/hub"
    rows = tmp_path / "rows.svm"
    rows.write_text("".join(f"{k % 2} {k % 2 + 1}:1 400000:{k}\n" for k in range(20)))
    net.start({"east": rows})
    fit = walkman.connect(net.address).fit(model="logistic", l2=0.1)
    assert sum(len(name) + 4 for name in fit.params.index) > 4 << 20
    assert fit.params["x2"] > 0 > fit.params["x1"]
    assert len(fit._repr_html_()) < 20_000

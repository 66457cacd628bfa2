"""State folders: what they bring back, and what happens when they are damaged or full."""

import subprocess
from pathlib import Path

import pytest
from harness import run, until
from pooled import LINEAR, check_pooled, make_site
from wire import message_type


def test_every_process_is_killed_at_once(net, stall):
    stall.begin(state=True)

    def saved_estimate(name):
        record = (net.state_dir(name) / "agent").read_bytes().split(b"\n", 1)[1]
        tasks = message_type("AgentState").FromString(record).tasks
        return any(any(task.checkpoint.x) for task in tasks)

    until(lambda: all(map(saved_estimate, stall.files)), "checkpoints")
    for process in net.coordinator, *net.agents.values():
        process.kill()
    for name in stall.files:
        stall.start(name)
    net.start_coordinator(4, state=True)
    stall.finish()
    stall.check_resumed()


PRIVATE_JOBS = [LINEAR, ("--model", "describe")]


def hold_private_job(net, stall, job):
    """Until the sites have read the survey's totals, which takes two sweeps."""
    stall.begin(*job, "--private", "--tokens", 1, after=2, method=())
    while not any(t.tour.HasField("plan") or t.inquiry.HasField("plan") for t in stall.link.tokens):
        stall.link.allowance += 1
        stall.link.cut = False
        stall.link.await_cut()


@pytest.mark.parametrize("changes", [True, False])
@pytest.mark.parametrize("job", PRIVATE_JOBS, ids=["fit", "table"])
def test_a_private_job_notes_a_changed_file(net, stall, job, changes):
    hold_private_job(net, stall, job)
    net.agents["north"].kill()
    if changes:
        make_site(stall.files["north"], seed=7, rows=45)  # As many rows as before.
    stall.start("north").await_log("registered with")
    stall.link.mend()
    note = "a site's file changed during the job; the fit is of the new rows"
    assert [text for text in net.result()["notes"] if "changed" in text] == [note] * changes


def test_a_private_job_gives_the_coordinator_no_sites_own_hash(net, stall):
    def hashes():
        return {net.ask_agent("status", name)["fingerprint"] for name in stall.files} - {"0"}

    hold_private_job(net, stall, LINEAR)
    [pooled] = until(hashes, "a hash")
    net.ask("cancel")
    stall.link.mend()
    net.fit(*LINEAR)
    assert len(hashes() - {pooled}) == len(stall.files)


DAMAGE = {
    "torn": (lambda data: data[: len(data) // 2], "is damaged"),
    "empty": (lambda data: b"", "is damaged"),
    "one bit": (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "is damaged"),
    "newer": (lambda data: data.replace(b"state 1 ", b"state 99 ", 1), "has format version 99"),
}


def test_a_damaged_state_file_is_named_and_left_alone(net, stall):
    stall.begin(state=True)
    for process in net.coordinator, net.agents["north"]:
        process.kill()
    for path, start in [
        (net.state_dir("north") / "agent", lambda: stall.start("north")),
        (
            net.state_dir("coordinator") / "coordinator",
            lambda: net.start_coordinator(4, state=True),
        ),
    ]:
        whole = path.read_bytes()
        for damage, cause in DAMAGE.values():
            path.write_bytes(damage(whole))
            process = start()
            assert process.wait() == 2 and f"{path} {cause}" in process.log()
            assert path.read_bytes() == damage(whole)
        # The message offers both ways out.
        path.unlink() if path.name == "agent" else path.write_bytes(whole)
        start()
    stall.finish()


def test_a_state_folder_serves_one_agent(net, files):
    net.start({"east": files["east"]}, state=True)
    net.fit(*LINEAR)
    for cause in "is in use by another process", "belongs to the agent 'east'":
        other = net.start_agent("west", files["west"], "--state-dir", net.state_dir("east"))
        assert other.wait() == 2 and cause in other.log()
        assert net.agents["east"].stop() == 0


class SmallDisk:
    def __init__(self, pid, folder):
        self.folder = folder
        self.prefix = ("nsenter", "--mount", "--target", pid)
        self._filler = Path(f"/proc/{pid}/root{folder}/filler")

    def fill(self):
        with pytest.raises(OSError, match="No space left"):
            self._filler.write_bytes(bytes(1 << 20))

    def free(self):
        self._filler.unlink()


@pytest.fixture
def disk(tmp_path):
    """A 64 KiB file system, in a mount namespace that goes away with the test."""
    folder = tmp_path / "disk"
    folder.mkdir()
    script = 'mount -t tmpfs -o size=64k small "$0" && echo mounted && exec cat'
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["unshare", "--mount", "sh", "-c", script, folder], **pipes) as keeper:
        if not keeper.stdout.readline():
            pytest.skip("a full disk needs the privilege to mount a tmpfs")
        yield SmallDisk(keeper.pid, folder)


def test_an_agent_with_a_full_disk_says_so_and_goes_on(net, files, disk):
    net.start_coordinator(4)
    for name in "east", "north", "south":
        net.start_agent(name, files[name])
    disk.fill()
    west = net.start_agent("west", files["west"], "--state-dir", disk.folder, prefix=disk.prefix)
    check_pooled(net.fit(*LINEAR), files)
    west.await_log("No space left on device")
    net.await_status(lambda status: "cannot write" in status["agents"][-1]["warning"])
    disk.free()
    check_pooled(net.fit(*LINEAR), files)
    assert net.ask_agent("status", "west")["warning"] == ""


def test_a_coordinator_with_a_full_disk_takes_no_job_and_loses_none(net, files, disk):
    def start():
        return net.start_coordinator(4, "--state-dir", disk.folder, prefix=disk.prefix)

    start()
    for name, path in files.items():
        net.start_agent(name, path)
    first = net.fit(*LINEAR)
    disk.fill()
    refused = run("submit", *net.operator_flags(), *LINEAR, status=1)
    assert "No space left on device" in refused.stderr
    net.coordinator.kill()
    disk.free()
    start()
    assert net.ask("result") == first
    check_pooled(net.fit(*LINEAR), files)


def test_a_full_disk_does_not_spoil_the_model_saved_before(files, disk):
    fit = ("fit", *files.values(), *LINEAR, "--out", disk.folder / "model.json")
    predict = ("predict", disk.folder / "model.json", files["east"])
    run(*fit, prefix=disk.prefix)
    before = run(*predict, prefix=disk.prefix).stdout
    disk.fill()
    done = run(*fit, "--l2", 1, prefix=disk.prefix, status=1)
    assert "No space left on device" in done.stderr and "(intercept)" in done.stdout
    assert run(*predict, prefix=disk.prefix).stdout == before

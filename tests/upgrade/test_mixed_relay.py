"""Sites that only dial out, among parties of 0.2.0, which has no relay."""

from harness import free_address, run
from pooled import LINEAR, check_pooled
from releases import program_of


def test_a_job_that_needs_the_relay_names_the_site_to_upgrade(certified, files):
    net = certified
    net.start_coordinator(len(files))
    net.start_agent("east", files["east"], binary=program_of("0.2.0"))
    net.start_agent("north", files["north"])
    net.start_agent("south", files["south"])
    net.start_relayed("west", files["west"])
    net.await_status(lambda status: len(status["agents"]) == len(files))
    said = run("submit", *net.operator_flags(), *LINEAR, status=2).stderr
    assert "only the relay leads to west" in said and "upgrade east" in said
    west = ("--name", "west", "--data", files["west"], "--coordinator", net.address)
    assert "Ask east to upgrade" in run("doctor", *west, *net.identity("west"), status=1).stdout
    for names in ("north", "south", "west"), ("east", "north", "south"):
        result = net.fit(*LINEAR, "--sites", ",".join(names))
        check_pooled(result, {name: files[name] for name in names})
        assert (result["relayed_hops"] != "0") == ("west" in names)

    # It could not count relayed hops, so no link of its job falls back on the relay.
    net.agents["north"].stop()
    net.start_agent("north", files["north"], "--advertise", free_address())
    job = (*LINEAR, "--timeout", 3, "--sites")
    assert net.fit(*job, "north,south")["relayed_hops"] != "0"
    assert net.fit(*job, "east,north,south", status=3)["relayed_hops"] == "0"


def test_a_coordinator_with_no_relay_is_named(certified, files):
    certified.start_coordinator(1, binary=program_of("0.2.0"))
    agent = certified.start_relayed("east", files["east"])
    assert agent.wait() == 2 and "a release that has no relay" in agent.log()
    certified.start_agent("east", files["east"], address=free_address())
    check_pooled(certified.fit(*LINEAR), {"east": files["east"]})

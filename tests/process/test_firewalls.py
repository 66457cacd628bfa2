"""Sites on hosts of their own, behind firewalls that drop what they do not allow."""

import itertools

from harness import links
from pooled import LINEAR, LOGISTIC, check_close, check_pooled, pooled_fit, read_rows
from tinyproxy import Tinyproxy


def test_one_outbound_connection_to_port_443_is_enough(hosts, certified, files, tmp_path):
    net, desk = certified, hosts.on("coordinator")
    net.address = f"{hosts.ip('coordinator')}:443"
    net.start_coordinator(len(files), **desk).await_log("listening")
    address, login = f"{hosts.ip('proxy')}:3128", ("clinic", "s3cret")
    with Tinyproxy(tmp_path, address, login, ports=[443], **hosts.on("proxy")) as proxy:
        far_ends = {"east": net.address, "north": net.address, "south": address, "west": address}
        for name, path in files.items():
            proxied = far_ends[name] == address
            hosts.wall_in(name, *(("proxy", 3128) if proxied else ("coordinator", 443)))
            flags = ("--proxy", proxy.url) if proxied else ()
            net.start_relayed(name, path, *flags, **hosts.on(name))
        for flags in (), ("--private", "--tokens", 4):
            result = net.fit(*LOGISTIC, *flags, **desk)
            check_close(result, pooled_fit(read_rows(files.values()), "logistic"))
            assert result["relayed_hops"] == result["hops"]
        for name, far_end in far_ends.items():
            [(state, peer)] = hosts.sockets(name)
            assert state == "ESTAB" and peer.replace("[::ffff:", "").replace("]", "") == far_end


def start_listening(net, hosts, files, *flags):
    net.address = f"{hosts.ip('coordinator')}:7000"
    net.start_coordinator(len(files), *flags, **hosts.on("coordinator")).await_log("listening")
    for name, path in files.items():
        net.start_agent(name, path, address="0.0.0.0:7001", **hosts.on(name))


def test_links_follow_a_firewall_that_closes_in_mid_job_and_opens_again(hosts, certified, files):
    net, desk = certified, hosts.on("coordinator")
    start_listening(net, hosts, files, "--topology", "ring")
    assert net.fit(*LINEAR, **desk)["relayed_hops"] == "0"
    net.ask("submit", *LINEAR, "--update", "prox", "--tokens", 1, "--pace", 30, **desk)
    net.await_status(lambda s: s["job"] == "2" and int(s["hops"]) > 5, **desk)
    hosts.cut(files, ["west"], port=7001)
    result = net.result(**desk)
    check_pooled(result, files)
    assert 0 < int(result["relayed_hops"]) < int(result["hops"])

    def inbound(status):
        return {state for (_, to), state in links(status).items() if to == "west"}

    status = net.await_status(lambda s: inbound(s) == {"RELAYED"}, **desk)
    assert [agent["relayed"] for agent in status["agents"]] == [False, False, False, True]
    hosts.heal()
    net.await_status(lambda s: inbound(s) == {"DIRECT"}, **desk)
    assert net.fit(*LINEAR, **desk)["relayed_hops"] == "0"


def test_without_the_relay_a_timeout_names_the_walled_site_and_why(hosts, certified, files):
    net, desk = certified, hosts.on("coordinator")
    hosts.wall_in("west", "coordinator", 7000)
    start_listening(net, hosts, files, "--no-relay")
    pairs = itertools.permutations(files, 2)
    wanted = {pair: "DOWN" if "west" in pair else "DIRECT" for pair in pairs}
    net.await_status(lambda s: links(s) == wanted, **desk)
    result = net.fit(*LINEAR, "--timeout", 2, status=3, **desk)
    assert "waiting for west (" in result["message"] and "no answer in time" in result["message"]

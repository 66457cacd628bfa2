"""The live page, as headless Chromium builds it."""

import numpy as np
import pytest
from browser import BROWSER, MARKUP, open_page
from harness import require, until
from page_stub import stub_page
from pooled import LINEAR, make_sites, write_csv
from tools import page_address

ENDLESS = (*LINEAR, "--tol", 0, "--pace", 5, "--tokens", 1)


@pytest.fixture
def look(net, tmp_path):
    require(BROWSER)

    def load(login=""):
        page = open_page(f"http://{login}{page_address(net.coordinator)}/", tmp_path)
        assert "hidden" in page.part("offline").attrib, page.text("offline")
        return page

    return load


def number(text):
    return float(text.replace("−", "-"))


def test_four_agents_from_waiting_to_the_result(net, files, look):
    files[MARKUP] = files.pop("west")
    for path in files.values():
        quoted = MARKUP.replace('"', '""')
        path.write_text(path.read_text().replace("a,", f'"{quoted}",', 1))
    net.start_coordinator(4, "--http", 0)
    net.ask("submit", "--model", "linear", "--target", "y", "--drop", "sick")
    net.start_agent("east", files["east"]).await_log("registered")
    page = look()
    assert page.text("state") == "WAITING"
    assert "3 more of 4" in page.text("message")
    assert (len(page.marked("graph", "node")), len(page.marked("graph", "vacant"))) == (1, 3)

    for name in files.keys() - {"east"}:
        net.start_agent(name, files[name])
    coefficients = net.result()["coefficients"]
    page = look()
    assert page.text("state") == "CONVERGED"
    assert [row[0] for row in page.rows("agents")] == sorted(files)
    assert [row[0] for row in page.rows("coefficients")] == ["(intercept)", MARKUP, "b", "c"]
    assert page.root.find(".//img") is None and page.root.find(".//b") is None
    for row, entry in zip(page.rows("coefficients"), coefficients, strict=True):
        shown = [number(text) for text in (row[1], *row[2].split(" to "))]
        assert shown == pytest.approx([entry[k] for k in ("estimate", "lower", "upper")], rel=6e-3)
    assert len(page.marked("coefficients", "interval")) == 4


def test_a_level_that_starts_with_a_sign_is_quoted(net, tmp_path, look):
    rows = [[[">50", "0-50"][k % 2], k % 7] for k in range(20)]
    net.start({name: write_csv(tmp_path / name, ["size", "y"], rows) for name in "ab"}, "--http", 0)
    net.fit("--model", "linear", "--target", "y", "--reference", "size=0-50")
    assert [row[0] for row in look().rows("coefficients")] == ["(intercept)", 'size = ">50"']


def test_a_fork_shows_each_of_its_tokens(net, tmp_path, look):
    net.start(make_sites(tmp_path, [f"site-{k:02}" for k in range(13)]), "--http", 0)
    net.ask("submit", *LINEAR, "--tol", 0, "--pace", 60_000, "--tokens", 12)
    net.await_status(lambda status: status["tokens"] == 12)
    page = look()
    assert "12 tokens at once" in page.text("figures")
    assert len(page.marked("graph", "hop")) == len(page.marked("graph", "holder")) == 12


def test_sixty_agents_with_one_unreachable(net, tmp_path, look):
    files = make_sites(tmp_path, [f"site-{k:02}" for k in range(60)])
    net.start(files, "--http", 0, "--topology", "grid")
    net.ask("submit", *ENDLESS)
    first = net.await_status(lambda status: status["optimality"] > 0)
    net.await_status(lambda status: int(status["hops"]) > int(first["hops"]) + 300)
    net.agents["site-17"].kill()
    until(lambda: not net.ask("status")["agents"][17]["reachable"])

    page = look()
    assert page.text("state") == "RUNNING"
    assert "59 of 60" in page.text("figures")
    assert page.rows("agents")[0][:3:2] == ["site-17", "unreachable"]
    nodes = page.marked("graph", "node")
    assert [e.findtext("title") for e in nodes if "down" in e.get("class")] == [
        "site-17: unreachable"
    ]
    places = np.array([[float(node.get("cx")), float(node.get("cy"))] for node in nodes])
    gaps = np.linalg.norm(places[:, None] - places, axis=2)[np.triu_indices(60, 1)]
    assert gaps.min() > 2 * float(nodes[0].get("r"))
    assert len(page.marked("graph", "hop")) == 10
    assert len(page.marked("curve", "trace")[0].get("points").split()) > 1


def test_a_wide_model_that_stopped_early_says_so(net, tmp_path, look):
    header = ["y", *(f"x{k}" for k in range(250))]
    random = np.random.default_rng(0)
    files = {
        name: write_csv(tmp_path / name, header, random.normal(size=(20, 251)).round(2).tolist())
        for name in ("a", "b")
    }
    net.start(files, "--http", 0)
    net.fit("--model", "linear", "--target", "y", "--l2", 1, "--max-hops", 2, status=3)
    page = look()
    assert page.text("state") == "MAX_HOPS"
    assert "not converged" in page.text("fitted")
    assert len(page.rows("coefficients")) == 200
    assert "The first 200 of 251" in page.text("notes")


def test_behind_a_login_it_shows_links_certificates_and_refusals(net, files, tmp_path, look):
    (tmp_path / "logins").write_text("ann:s3cret")
    net.start(files, "--http", 0, "--http-login", tmp_path / "logins")
    page = look("ann:s3cret@")
    assert len(page.rows("agents")) == 4 and not page.marked("graph", "route")
    assert sum("hidden" in part.attrib for part in page.root.iter("section")) == 2

    # The real status, with trouble added.
    status = net.ask("status")
    west = status["agents"][-1]
    for agent in status["agents"]:
        agent["links"] = [{"to": "west", "state": "RELAYED", "cause": ""}]
    west |= {"address": "relay/west", "relayed": True, "certificate_days_left": -2.5}
    west["links"] = [
        {"to": "east", "state": "DIRECT", "cause": ""},
        {"to": "south", "state": "DOWN", "cause": MARKUP},
        {"to": "gone", "state": "DOWN", "cause": ""},
    ]
    refusal = {"name": MARKUP, "host": "", "cause": MARKUP, "count": "7", "seconds_ago": 180}
    status |= {"refusals": [refusal], "removed": [MARKUP], "certificate_days_left": 90.5}
    with stub_page(status | {"hops": "9", "relayed_hops": "6"}) as url:
        page = open_page(url, tmp_path)
    assert page.root.find(".//img") is None
    assert not any("hidden" in part.attrib for part in page.root.iter("section"))
    assert "6 relayed" in page.text("figures")
    assert page.text("link-counts") == "2 down, 3 relayed, 1 direct"
    assert page.rows("links")[0] == ["west", "south", "down", MARKUP]
    assert {e.findtext("title"): e.get("class") for e in page.marked("graph", "route")} == {
        f"west to south: down; {MARKUP}": "route down",
        "east to west: relayed": "route relayed",
        "north to west: relayed": "route relayed",
    }
    assert page.marked("graph", "link")[0].get("d").count("M") == 3
    assert len(page.marked("graph", "cross")) == len(page.marked("graph", "hollow")) == 1
    name, address, *_, certificate = page.rows("agents")[0]
    assert (name, address, certificate) == ("west", "dials out only", "expired 2 days ago")
    assert page.rows("refusals") == [[MARKUP, "unknown", "7", "3.0 min ago", MARKUP]]
    assert "90 days left" in page.text("members") and MARKUP in page.text("members")

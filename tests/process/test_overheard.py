"""Records all that the sites send and store, and looks in it for one site's figures."""

import re
import subprocess

import numpy as np
import pytest
from harness import free_address, run
from pooled import LINEAR, check_close, make_sites, pooled_fit, read_rows
from relay import Relay
from wire import Client, message_type

SITES = ("east", "north", "south", "west")
QUESTIONS = r"""job|task|epoch\..*|hop|earlier_hops|bytes|sender|visited|slow|overlap|closer
    |fork\..*|survey\.(categorical|checkpoint\.course\.started)
    |tour\.(plan\..*|course\..*|newton\..*|x|refresh|certify)
    |masking\.(salt|sites_with_rows|sums)
    |masking\.(names|shape)\.(first_site|features\.name|gaps\.column|codings\.column)"""


class Recording:
    def __init__(self, net, files):
        self.net, self.links = net, [Relay(free_address()) for _ in files]
        self.uplink = Relay(net.address, plaintext=False)
        net.start_coordinator(len(files), state=True)
        self.agents = [
            net.spawn(
                *("agent", "--name", name, "--data", path, "--coordinator", self.uplink.address),
                *("--listen", link.target, "--advertise", link.address),
                *("--state-dir", net.state_dir(name)),
            )
            for (name, path), link in zip(files.items(), self.links, strict=True)
        ]

    def tokens(self):
        return [token for link in self.links for token in link.tokens]

    def kept(self):
        """The state files and the logs, once the parties have stopped."""
        parties = [*self.agents, self.net.coordinator]
        for party in parties:
            party.stop()
        paths = [path for path in (self.net.folder / "state").rglob("*") if path.is_file()]
        return b"".join([*(p.read_bytes() for p in paths), *(p.log().encode() for p in parties)])

    def sent(self):
        return b"".join(link.overheard for link in [*self.links, self.uplink])


@pytest.fixture
def recording(net, files):
    made = Recording(net, files)
    yield made
    for link in [*made.links, made.uplink]:
        link.close()


def recover(record, wanted):
    """Those of the numbers that stand anywhere in the record, as a double or in fixed point."""
    padded = record + bytes(16)
    words = np.concatenate(
        [np.frombuffer(padded[k : k + len(record) // 8 * 8], "<u8") for k in range(8)]
    )
    with np.errstate(all="ignore"):
        # Any window's top word holds a number's leading digits, whatever its power of two.
        seen = np.frexp(
            np.abs(np.concatenate([words.view("<f8"), (words << 4) * 1.0, (-words << 4) * 1.0]))
        )[0]
        return [
            number for number in wanted if (np.abs(seen - np.frexp(abs(number))[0]) < 1e-13).any()
        ]


def is_uniform(data):
    """Uniform bytes fail with a chance of about 1e-9."""
    counts = np.bincount(np.frombuffer(data, np.uint8), minlength=256)
    return ((counts - len(data) / 256) ** 2 / (len(data) / 256)).sum() < 420


def fields_of(message, path=""):
    for field, value in message.ListFields():
        if field.message_type is None:
            yield path + field.name
            continue
        for part in value if field.label == field.LABEL_REPEATED else [value]:
            yield from fields_of(part, f"{path}{field.name}.")


def test_an_open_job_gives_a_neighbour_the_first_sites_means(net, files, recording):
    net.fit(*LINEAR, "--tokens", 1)
    means = read_rows([files["east"]]).mean(0)[:3]
    first = min(recording.tokens(), key=lambda token: token.hop).survey.survey
    assert [column.moments.mean for column in first.features] == pytest.approx(means)
    assert len(recover(recording.sent(), means)) == 3
    assert not is_uniform(
        b"".join(np.array(t.tour.curvature).tobytes() for t in recording.tokens())
    )


@pytest.mark.parametrize("tokens", [1, 4])
def test_a_private_job_gives_nobody_any_sites_figures(net, files, recording, tokens):
    result = net.fit(*LINEAR, "--private", "--tokens", tokens, "--pace", 1)
    check_close(result, pooled_fit(read_rows(files.values())))
    kept, sent = recording.kept(), recording.sent()
    for path in files.values():
        rows = read_rows([path])[:, :4]
        assert recover(sent + kept, [*rows.mean(0), *rows.sum(0), *(rows**2).sum(0)]) == []
    assert len(recover(sent, read_rows(files.values()).mean(0)[:3])) == 3

    # A token that all four have answered holds the total, on its way to the site that decides.
    unfinished = [token for token in recording.tokens() if token.visited != bytes([0b1111])]
    partial = {np.array(token.masking.sums, "<u8").tobytes() for token in unfinished}
    assert len(b"".join(partial)) > 2000
    assert is_uniform(b"".join(partial))
    fields = {field for token in recording.tokens() for field in fields_of(token)}
    assert [field for field in fields if not re.fullmatch(QUESTIONS, field, re.VERBOSE)] == []

    keys = re.findall(rb"\n[\x04\x05](?:east|north|south|west)\x12\x20(.{32})", sent, re.DOTALL)
    assert len(set(keys)) >= len(files)
    assert not any(key in kept for key in keys if b"127.0" not in key)


@pytest.mark.parametrize(
    "holder, why",
    [
        ("west", "the site has not signed it"),
        ("east", "its certificate is that of 'east'"),
        ("", "not signed by ca.pem"),
    ],
)
def test_a_key_that_its_site_did_not_sign_ends_the_job(net, tmp_path, holder, why):
    net.certs, files = tmp_path / "certs", make_sites(tmp_path, SITES[:3])
    run("certs", "--out", net.certs, *SITES)
    run("certs", "--out", tmp_path / "other", "west")
    net.start_coordinator(4)
    for name, path in files.items():
        net.start_agent(name, path)
    status = net.await_status(lambda status: len(status["agents"]) == 3)
    pem = (net.certs / holder if holder else tmp_path / "other/west") / "cert.pem"
    der = subprocess.check_output(["openssl", "x509", "-in", pem, "-outform", "DER"])
    request = message_type("SyncRequest")(
        member={"name": "west", "address": free_address(), "life": 1},
        status={"name": "west", "version": status["version"], "abilities": status["abilities"]},
        key={"name": "west", "key": bytes([9] + 31 * [0]), "certificates": der, "signature": b"x"},
    )
    Client(net.address, "coordinator", net.certs / "west").call("Coordinator.Sync", request)
    result = net.fit(*LINEAR, "--private", status=1)
    assert (result["state"], result["hops"]) == ("FAILED", "0")
    assert "the key that the coordinator gave for site west is refused" in result["message"]
    assert why in result["message"]

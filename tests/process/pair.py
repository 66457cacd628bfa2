from harness import free_address
from relay import Relay


class Pair:
    """Two sites. All that `east` sends, to its neighbour or the coordinator, is overheard."""

    def __init__(self, net):
        self.net = net
        self.link = Relay(free_address())
        self.uplink = Relay(net.address, plaintext=False)

    def start(self, east, west, *policy):
        net, link = self.net, self.link
        net.start_coordinator(2)
        net.start_agent("west", west, "--advertise", link.address, address=link.target)
        flags = ("--name", "east", "--data", east, "--listen", free_address(), *policy)
        net.spawn("agent", "--coordinator", self.uplink.address, *flags)

    def refusal(self, *job):
        result = self.net.fit(*job, status=2)
        assert result["state"] == "BAD_INPUT"
        return result["message"]

    def sent(self):
        return self.link.overheard + self.uplink.overheard

"""A job held in mid-walk: every way to the site `west` is cut until the test mends it."""

from harness import free_address, until
from pooled import LINEAR, check_pooled
from relay import Relay


def rank(epoch):
    """Epochs that begin within a tenth of a second share a number."""
    return epoch.number, epoch.founder, epoch.nonce


class Stall:
    def __init__(self, net, files):
        self.net, self.files, self.state = net, dict(files), False
        self.binary = None  # Another program for the servers started from now on.
        self.link = Relay(free_address())

    def begin(self, *job, state=False, after=5, topology="complete", method=("--update", "prox")):
        """Submits the job, and returns once west has had `after` tokens and been cut off.

        By default it is a prox walk, which lasts long enough for any job to be held.
        """
        self.state, self.link.allowance = state, after
        self.net.start_coordinator(
            len(self.files), "--topology", topology, state=state, binary=self.binary
        )
        for name in self.files:
            self.start(name)
        self.net.ask("submit", *(job or LINEAR), *method)
        self.link.await_cut()
        self.before = list(self.link.tokens)

    def start(self, name, **options):
        options = {"state": self.state, "binary": self.binary} | options
        if name != "west":
            return self.net.start_agent(name, self.files[name], **options)
        flags = ("--advertise", self.link.address)
        return self.net.start_agent(
            name, self.files[name], *flags, address=self.link.target, **options
        )

    def holder(self):
        """The agent that has the token and cannot pass it on."""

        def stuck(name):
            tasks = self.net.ask_agent("status", name)["tasks"]
            return any(task["holding"] and task["passed_to"] == "west" for task in tasks)

        return until(lambda: next(filter(stuck, self.files), None), "a holder")

    def finish(self):
        """Mends the link. The job must end at the pooled answer."""
        self.link.mend()
        result = self.net.result()
        check_pooled(result, self.files)
        return result

    def check_resumed(self):
        """A new epoch took over, and the walk did not go back to its start."""
        after = self.link.tokens[len(self.before) :]
        assert rank(after[-1].epoch) > rank(self.before[-1].epoch)
        # West sees each tour, unless it starts it; then it sees the briefing that follows.
        earlier = [t.tour.course.tours for t in after if t.HasField("tour")]
        earlier += [t.walk.briefing.course.tours - 1 for t in after if t.walk.HasField("briefing")]
        assert min(earlier) > 0

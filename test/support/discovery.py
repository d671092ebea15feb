"""Tells whether DDS has yet matched the endpoints that the processes of a test have made.

That takes real time, and seconds of it once a full socket has dropped a packet.
"""

import json
from pathlib import Path


class Discovery:
    """One process's part. Each lists its endpoints in a file of `folder`."""

    def __init__(self, folder):
        self._folder, self._nodes = Path(folder), []
        self._publishers, self._subscriptions = [], []

    def watch(self, node):
        self._nodes.append(node)

    def announce(self, pid):
        """List this process's endpoints if they have changed, and say whether they had."""
        publishers = [each for node in self._nodes for each in node.publishers]
        subscriptions = [each for node in self._nodes for each in node.subscriptions]
        if (publishers, subscriptions) == (self._publishers, self._subscriptions):
            return False
        self._publishers, self._subscriptions = publishers, subscriptions
        self._folder.mkdir(exist_ok=True)
        draft = self._folder / f"{pid}.draft"
        draft.write_text(json.dumps([list(map(_terms, e)) for e in (publishers, subscriptions)]))
        draft.replace(self._folder / str(pid))
        return True

    def unmatched(self, pids):
        """Return the topics on which this process has yet to meet an endpoint of those."""
        offers, requests = [], []
        for path in (self._folder / str(pid) for pid in pids):
            if path.exists():
                offered, requested = json.loads(path.read_text())
                offers, requests = offers + offered, requests + requested
        missing = []
        for each in self._publishers:
            terms = _terms(each)
            if each.get_subscription_count() < sum(_fit(terms, other) for other in requests):
                missing.append(each.topic_name)
        for each in self._subscriptions:
            terms, count = _terms(each), getattr(each, "get_publisher_count", None)  # not on Humble
            if count and count() < sum(_fit(other, terms) for other in offers):
                missing.append(each.topic_name)
        return missing


def _terms(endpoint):
    kind, qos = endpoint.msg_type, endpoint.qos_profile
    topic = f"{endpoint.topic_name} {kind.__module__}.{kind.__name__}"
    return topic, qos.reliability.name == "RELIABLE", qos.durability.name == "TRANSIENT_LOCAL"


def _fit(offer, request):
    return offer[0] == request[0] and offer[1] >= request[1] and offer[2] >= request[2]

"""Test hosts: network namespaces on a bridge, which is in a namespace of its own.

Nothing is made in the machine's own network, and no link leads there. A namespace has no name: it
lasts while a process is in it, so it cannot clash with another test's or outlive this one.
"""

import contextlib
import itertools
import json
import shutil
import subprocess

import pytest

_TABLE = """table bridge faults {
    counter passed {}
    counter lost {}
    counter cut {}
    chain partition { type filter hook forward priority 0; }
    chain loss { type filter hook forward priority 1; }
    chain rest { type filter hook forward priority 2; ip protocol udp counter name passed; }
}"""
_SWITCH = "switch"


def _call(command, script):
    return subprocess.run(command, input=f"{script}\n", text=True, capture_output=True, check=False)


def skip_without_namespaces():
    for tool in ("ip", "nft", "unshare", "nsenter", "setpriv"):
        if shutil.which(tool) is None:
            pytest.skip(f"needs `{tool}`: install iproute2, nftables and util-linux, run as root")
    script = "ip link add name hub type bridge && ip link add type veth && nft -f -"
    trial = _call(["unshare", "--net", "sh", "-c", script], _TABLE)
    if trial.returncode:
        pytest.skip(f"cannot make a network namespace with nftables: {trial.stderr.strip()}")


class Network:
    """A context in which each host has one link, to the bridge's port of the same name."""

    def __init__(self, hosts):
        self._hosts = hosts
        self._keepers = {}

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            for host in (_SWITCH, *self._hosts):
                keeper = subprocess.Popen(
                    ["unshare", "--net", "sh", "-c", "echo inside; read end"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
                self._keepers[host] = stack.enter_context(keeper)
                if keeper.stdout.readline() != b"inside\n":  # until then it is in our network
                    raise RuntimeError(f"no namespace for {host}")
            self._ip(_SWITCH, "link add name hub up type bridge mcast_snooping 0")
            for number, host in enumerate(self._hosts, 1):
                peer = f"peer name eth0 netns {self._keepers[host].pid}"
                self._ip(_SWITCH, f"link add name {host} up master hub type veth {peer}")
                address = f"address add 10.60.0.{number}/24 dev eth0"
                self._ip(host, address, "link set dev lo up", "link set dev eth0 up")
            self._nft(_TABLE)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error):
        self._stack.close()

    def on(self, host):
        """Return the words that put a command on a host. It is stopped if the test dies."""
        inside = ("nsenter", "--net", "--target", str(self._keepers[host].pid))
        return (*inside, "setpriv", "--pdeathsig", "TERM")

    def lose(self, percent, hosts):
        """Drop this share of the IP packets between any two of these hosts, and no others."""
        among = f"iifname {{ {', '.join(hosts)} }} oifname {{ {', '.join(hosts)} }}"
        chance = f"ether type ip numgen random mod 100 < {percent}"
        self._replace("loss", [f"{among} {chance} counter name lost drop"])

    def cut(self, side, other_side):
        """Drop everything between two groups of hosts."""
        pairs = [*itertools.product(side, other_side), *itertools.product(other_side, side)]
        rules = [f"iifname {a} oifname {b} counter name cut drop" for a, b in pairs]
        self._replace("partition", rules)

    def mend(self):
        self._replace("partition", [])

    def packets(self):
        """Return how many packets were `passed`, `lost` and `cut`."""
        listed = json.loads(self._run(_SWITCH, "nft", "--json", "list", "counters"))["nftables"]
        return {e["counter"]["name"]: e["counter"]["packets"] for e in listed if "counter" in e}

    def _replace(self, chain, rules):
        added = [f"add rule bridge faults {chain} {rule}" for rule in rules]
        self._nft("\n".join([f"flush chain bridge faults {chain}", *added]))

    def _nft(self, script):
        self._run(_SWITCH, "nft", "-f", "-", script=script)

    def _ip(self, host, *lines):
        self._run(host, "ip", "-batch", "-", script="\n".join(lines))

    def _run(self, host, *command, script=""):
        done = _call([*self.on(host), *command], script)
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)} on {host}: {done.stderr}")
        return done.stdout

"""Turns the middleware's refusal to start, or to open a topic, into one line with cause and cure.

rclpy's exception often says only "error not set", while DDS writes the cause to standard error.
So both texts are searched.
"""

from __future__ import annotations

import os
import re
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from dmpc_ros.scenario.reading.errors import ScenarioError

_RENEW = "check this host's clock, or renew the enclave (see docs/security.md)"

# A pattern in the middleware's text, and our line, in which {0} is the pattern's first group.
_CAUSES = {
    r"doesn't have the security libraries|does not have security support": (
        "security is on, but this middleware was built without it, as the ROS wheels from PyPI"
        " are. Use a ROS 2 whose DDS has security, or unset ROS_SECURITY_ENABLE to run unprotected"
    ),
    r"Expected RMW implementation identifier of '(.*?)' but instead found '(.*?)'": (
        "RMW_IMPLEMENTATION is {0}, but this ROS 2 can only use {1}. Unset RMW_IMPLEMENTATION"
    ),
    r"RMW implementation not installed \(expected identifier of '(.*?)'": (
        "RMW_IMPLEMENTATION is {0}, which is not installed. Install it, or unset the variable"
    ),
    r"free participant index": (
        "Cyclone DDS has no free participant index on this host. Use fewer processes"
        " (--processes), or raise Discovery/MaxAutoParticipantIndex in CYCLONEDDS_URI"
    ),
    r"certificate (has expired|is not yet valid)": f"the enclave's certificate {{0}}: {_RENEW}",
    r"Permissions validity period": f"the enclave's permissions are out of date: {_RENEW}",
    r"Could not find domain (\d+) in": (
        "the keystore was not made for ROS_DOMAIN_ID {0}. Use the domain that was set when it was"
        " made, or make it again with this one"
    ),
    r"certificate signature failure|unable to get local issuer|PKCS7": (
        "a file of the enclave was edited, or signed by another keystore. Copy the whole enclave"
        " again from the fleet's keystore"
    ),
}
_NOISE = re.compile(r"Found security directory|Failed to fini|_rclpy\.Node\(|disabling multicast")
# Colours, places in the source, and the heads of Cyclone's and ROS's log lines.
_DECORATION = re.compile(
    r"\x1b\[[\d;]*m|,? at \S+:\d+|^[\d.]+ \[\d+\] +\S+: |\[(INFO|WARN|ERROR)\] .*?: "
)


class MiddlewareError(ScenarioError):
    """The middleware cannot run as it is set up. The message is one line."""


def explain(text: str, subject: str | None = None) -> MiddlewareError:
    """Return the error for what the middleware said. An unknown cause is quoted after `subject`."""
    for pattern, line in _CAUSES.items():
        if found := re.search(pattern, text):
            return MiddlewareError(line.format(*found.groups()))
    if "rosout publisher" in text and _secure():
        return _denied("/rosout")
    lines = (_DECORATION.sub("", line).strip() for line in text.splitlines())
    said = "; ".join(line for line in lines if line and not _NOISE.search(line))
    if subject:
        return MiddlewareError(f"{subject}: {said}")
    return MiddlewareError(
        f"the middleware did not start ({said or 'it gave no reason'}). Check the variables that"
        " configure it: RMW_*, ROS_*, CYCLONEDDS_URI and FASTDDS_*"
    )


def refused_topic(error: RuntimeError) -> MiddlewareError | None:
    """Return the error to show if rclpy could not make a publisher or subscription, or else None.

    The middleware may not name the topic, so it is read from the arguments of the failed call.
    """
    if type(error).__name__ != "RCLError":
        return None
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_code.co_name in ("create_publisher", "create_subscription"):
            topic = frame.f_locals["self"].resolve_topic_name(frame.f_locals["topic"])
            if _secure() and "incompatible" not in str(error):  # as two types on one topic are
                return _denied(topic)
            return explain(str(error), f"cannot open {topic}")
    return None


def _secure() -> bool:
    return os.environ.get("ROS_SECURITY_ENABLE") == "true"


def _denied(topic: str) -> MiddlewareError:
    return MiddlewareError(
        f"the enclave's permissions deny {topic}. Allow it in the policy, run"
        " `ros2 security create_permission`, and copy the enclave again"
    )


@contextmanager
def explained(subject: str | None = None) -> Iterator[None]:
    """Raise MiddlewareError if rclpy fails in this block. If it does not, pass on its output."""
    written = bytearray()
    try:
        with _diverted_stderr(written):
            yield
    except RuntimeError as error:
        text = f"{written.decode(errors='replace')}\n{error}"
        written.clear()
        raise explain(text, subject) from None
    finally:
        if written:
            with suppress(OSError):
                os.write(2, written)


@contextmanager
def _diverted_stderr(into: bytearray) -> Iterator[None]:
    """Collect what C libraries and Python write to standard error, if a file can be had for it."""
    with ExitStack() as stack:
        with suppress(OSError):
            original = os.dup(2)
            stack.callback(os.close, original)
            file = stack.enter_context(tempfile.TemporaryFile())

            def restore() -> None:
                sys.stderr.flush()
                os.dup2(original, 2)
                file.seek(0)
                into.extend(file.read())

            os.dup2(file.fileno(), 2)
            stack.callback(restore)
        yield

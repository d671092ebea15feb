"""Checks a host's SROS2 settings and keys, which ROS ignores in silence when they are half set."""

from __future__ import annotations

import os
import re
import ssl
from collections.abc import Mapping, Sequence
from pathlib import Path

from dmpc_ros.runtime.middleware.refusal import MiddlewareError
from dmpc_ros.runtime.options import enclave_in
from dmpc_ros.scenario.reading.errors import listed

_FILES = (
    "cert.pem",
    "key.pem",
    "identity_ca.cert.pem",
    "permissions_ca.cert.pem",
    "governance.p7s",
    "permissions.p7s",
)
_ENCLAVE = re.compile(r"/|(/[A-Za-z_][A-Za-z0-9_]*)+")
_ADMITS_ALL = re.compile(rb"<allow_unauthenticated_participants>\s*(true|1)\s*<", re.IGNORECASE)
_OVERRIDE = "ROS_SECURITY_ENCLAVE_OVERRIDE"


def check_security(ros_args: Sequence[str], environment: Mapping[str, str]) -> list[str]:
    """Return warnings if security seems wanted but may be off. Raise if enforced keys are bad."""
    given = enclave_in(ros_args)
    if given is not None and not _ENCLAVE.fullmatch(given):
        raise MiddlewareError(f"{given!r} is not an enclave's name, such as /site/host_1")
    enable = environment.get("ROS_SECURITY_ENABLE", "")
    keystore = environment.get("ROS_SECURITY_KEYSTORE", "")
    enforced = environment.get("ROS_SECURITY_STRATEGY") == "Enforce"
    if enable != "true":  # ROS takes no other spelling
        switched_off = enable.lower() in ("false", "0")
        if given or (not switched_off and (enable or keystore or enforced)):
            return ["security is OFF, and any node is heard. Set ROS_SECURITY_ENABLE=true, exactly"]
        return []

    enclave = environment.get(_OVERRIDE) or given or "/"
    folder = Path(keystore, "enclaves", enclave.lstrip("/"))
    fault = _missing(keystore, enclave, folder)
    if not enforced:
        cure = "Set ROS_SECURITY_STRATEGY=Enforce, exactly"
        if fault:
            return [f"security is OFF, and any node is heard: {fault}. {cure}"]
        return [f"security is not enforced: a process that finds no keys runs unprotected. {cure}"]
    if fault := fault or _foreign_key(folder):
        raise MiddlewareError(fault)
    warnings = []
    if given and given != enclave:
        warnings.append(f"{_OVERRIDE} selects the keys of {enclave}, not those of {given}")
    if _ADMITS_ALL.search((folder / "governance.p7s").read_bytes()):
        warnings.append(
            "the keystore's governance admits nodes without a key. Set its"
            " allow_unauthenticated_participants to false"
        )
    return warnings


def _missing(keystore: str, enclave: str, folder: Path) -> str | None:
    """Return what the middleware will not find, and the cure."""
    if not keystore:
        return "ROS_SECURITY_KEYSTORE is not set. Set it to the folder that holds enclaves/"
    if not _opens(Path(keystore, "enclaves")):
        return f"ROS_SECURITY_KEYSTORE: {keystore} is no keystore. Name the one with enclaves/"
    # A hardware token stands in for a .pem file through a .p11 file.
    absent = [
        name
        for name in _FILES
        if not (_opens(folder / name) or _opens(folder / name.replace(".pem", ".p11")))
    ]
    if not absent:
        return None
    if "cert.pem" in absent and "key.pem" in absent:
        root = Path(keystore, "enclaves")
        held = sorted(f"/{cert.parent.relative_to(root)}" for cert in root.rglob("*/cert.pem"))
        return (
            f"{keystore} has no enclave {enclave}. Copy it there, or give --enclave (in a launch,"
            f" enclave:=) one that it has: {listed(held)}"
        )
    return (
        f"cannot read {', '.join(absent)} in {folder}. Check their owner, or copy the enclave again"
        " with `cp -rL`, since some of its files are links"
    )


def _opens(path: Path) -> bool:
    return os.access(path, os.R_OK)


def _foreign_key(folder: Path) -> str | None:
    """Report a key that is not the certificate's. DDS starts with one, but no peer accepts it."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_cert_chain(folder / "cert.pem", folder / "key.pem", password="")
    except OSError as error:  # the middleware judges every other fault
        if getattr(error, "reason", None) == "KEY_VALUES_MISMATCH":
            return f"key.pem in {folder} does not belong to cert.pem. Copy the whole enclave again"
    return None

"""The checks of a host's security settings and keys."""

import shutil
import subprocess

import pytest

from dmpc_ros.runtime.middleware.refusal import MiddlewareError
from dmpc_ros.runtime.middleware.security import check_security

ARGS = ["--enclave", "/host"]


@pytest.fixture
def enclave(tmp_path):
    folder = tmp_path / "enclaves/host"
    folder.mkdir(parents=True)
    for name in ("cert", "key", "identity_ca.cert", "permissions_ca.cert"):
        (folder / f"{name}.pem").touch()
    for name in ("governance", "permissions"):
        (folder / f"{name}.p7s").touch()
    return folder


@pytest.fixture
def secure(enclave):
    settings = {"ENABLE": "true", "STRATEGY": "Enforce", "KEYSTORE": str(enclave.parents[1])}
    return {f"ROS_SECURITY_{name}": value for name, value in settings.items()}


def test_security_that_is_whole_or_not_wanted_gets_no_word(secure):
    assert check_security(ARGS, secure) == []
    assert check_security(["-e", "/other", "-e", "/host"], secure) == []
    assert check_security([], {}) == []
    assert check_security([], secure | {"ROS_SECURITY_ENABLE": "false"}) == []


def test_security_that_could_lapse_gets_a_warning(secure, enclave):
    (permissive,) = check_security(ARGS, secure | {"ROS_SECURITY_STRATEGY": "Permissive"})
    assert "not enforced" in permissive
    overridden = secure | {"ROS_SECURITY_ENCLAVE_OVERRIDE": "/host"}
    assert "keys of /host, not those of /b" in check_security(["--enclave", "/b"], overridden)[0]
    tag = "allow_unauthenticated_participants"
    (enclave / "governance.p7s").write_text(f"<{tag}>true</{tag}>")
    assert "admits nodes without a key" in check_security(ARGS, secure)[0]


@pytest.mark.skipif(shutil.which("openssl") is None, reason="needs openssl")
def test_a_key_must_belong_to_its_certificate(secure, enclave):
    def make(key, cert):
        command = "openssl req -x509 -nodes -subj /CN=a -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        words = [*command.split(), "-keyout", key, "-out", cert]
        subprocess.run(words, cwd=enclave, check=True, capture_output=True)

    make("key.pem", "cert.pem")
    assert check_security(ARGS, secure) == []
    make("key.pem", "other.pem")
    with pytest.raises(MiddlewareError, match="does not belong"):
        check_security(ARGS, secure)

"""What Cyclone DDS 0.10.2 wrote in failures that the wheels' Fast DDS cannot show."""

import pytest

from dmpc_ros.runtime.middleware.refusal import explain

HEAD = "1798135394.161524 [0]     python: "
TAIL = """
[ERROR] [1798135394.164399851] [rmw_cyclonedds_cpp]: rmw_create_node: failed to create domain
error creating node: error not set, at ./src/rcl/node.c:249"""


@pytest.mark.parametrize(
    ("said", "line"),
    [
        ("Failed to find a free participant index for domain 0", "raise Discovery/MaxAuto"),
        ("Certificate not valid: error: certificate has expired; subject", "has expired: check"),
        ("Certificate not valid: error: certificate is not yet valid;", "this host's clock"),
        ("Permissions validity period expired for CN=/site/a", "permissions are out of date"),
        ("Could not find domain 3 in governance(code: 141)", "not made for ROS_DOMAIN_ID 3"),
        ("Certificate not valid: error: certificate signature failure", "another keystore"),
        ("Failed to parse PKCS7 SMIME document: digest failure", "was edited"),
        ("can't open configuration file a", "(can't open configuration file a; rmw_create_node"),
    ],
)
def test_the_cause_is_found_in_what_dds_wrote(said, line):
    message = str(explain(HEAD + said + TAIL))
    assert line in message
    assert "\n" not in message
    assert "node.c" not in message


def test_a_distro_names_a_missing_middleware_in_other_words():
    said = "RMW implementation not installed (expected identifier of 'rmw_a'), exiting with 1."
    assert "rmw_a, which is not installed" in str(explain(said))

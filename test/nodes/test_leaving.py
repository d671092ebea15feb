import signal
import subprocess
import sys

import pytest

HANG = """
import ctypes, sys
from dmpc_ros.nodes.main import end_within
end_within(1, int(sys.argv[1]))
ctypes.PyDLL(None).sleep(60)  # keeps the interpreter's lock, as a hung middleware call does
"""


@pytest.mark.parametrize(("status", "code"), [(0, -signal.SIGALRM), (1, 1)])
def test_a_process_that_hangs_on_its_way_out_still_ends(status, code):
    command = [sys.executable, "-c", HANG, str(status)]
    assert subprocess.run(command, capture_output=True, timeout=30, check=False).returncode == code

"""Python runs this as it starts, in each process that has the `env` of a `SharedClock`."""

import os

from shared_clock import VARIABLE, SharedClock

SharedClock(os.environ[VARIABLE]).install()

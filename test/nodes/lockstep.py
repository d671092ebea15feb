"""A simulator's /clock that waits for the agents, so that no load makes a command late."""

import time

from diagnostic_msgs.msg import DiagnosticStatus
from ros_harness import LOSSY
from rosgraph_msgs.msg import Clock

from dmpc_ros import msg

TICKS = 10  # in a period
SAMPLE, LANDING, GUARD = 5, 0, 1  # the ticks at which an agent acts
ROUNDS = 0.04  # real seconds left for the rounds; nothing may depend on how many fit


class Lockstep:
    """Stands at each landing until the driver has the commands. Call `drive`, then `start`.

    A driver has `tick()`, which publishes its readings, and lists of `commands` by agent.
    """

    def __init__(self, ros, names, period):
        self.ticks, self.paused = 1000 * TICKS + GUARD + 1, True
        self.statuses = {name: ros.listen(msg.Status, f"/{name}/status", 100) for name in names}
        self._ros, self._period = ros, period
        self._links = {n: ros.listen(DiagnosticStatus, f"/{n}/io_status", LOSSY) for n in names}
        self._clock = ros.node.create_publisher(Clock, "/clock", 10)
        self._names, self._counts = list(names), {}
        self._moved_at = self._told_at = 0.0

    def now(self):
        return self.ticks * self._period / TICKS

    def drive(self, driver):
        self._driver = driver
        self._ros.node.create_timer(0.004, self._tick)

    def start(self, names=None):
        """Let time run, once these newly started agents have found their driver."""
        self._names = list(names or self.statuses)
        links = [self._links[name] for name in self._names]
        for heard in links:
            heard.clear()
        self._ros.until(
            lambda: all(heard and heard[-1].level == DiagnosticStatus.OK for heard in links),
            "the agents to find their driver",
        )
        self.paused = False

    def pause(self):
        """Stop just after a step's commands have landed."""
        self._ros.until(lambda: self.ticks % TICKS == GUARD + 1, "the end of a step")
        self.paused = True

    def _tick(self):
        if not self.paused and self._may_move():
            self.ticks, self._moved_at = self.ticks + 1, time.monotonic()
            self._counts = {name: len(self._driver.commands[name]) for name in self._names}
        elif time.monotonic() < self._told_at + 0.05:
            return
        self._told_at = time.monotonic()
        self._driver.tick()
        clock = Clock()
        clock.clock.sec, clock.clock.nanosec = divmod(round(self.now() * 1e9), 10**9)
        self._clock.publish(clock)

    def _may_move(self):
        step, tick = divmod(self.ticks, TICKS)
        commands, statuses = self._driver.commands, self.statuses
        if tick == LANDING:
            return all(len(commands[name]) > self._counts[name] for name in self._names)
        if tick == GUARD:
            return all(
                statuses[name]
                and statuses[name][-1].step == step
                and list(commands[name][-1][1:]) == list(statuses[name][-1].command)
                for name in self._names
            )
        return tick != SAMPLE or time.monotonic() > self._moved_at + ROUNDS

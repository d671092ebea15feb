"""Switched equipment as a user has it. It imports nothing of dmpc_ros."""

from std_msgs.msg import Float64


class Loads:
    """Devices that each obey dx/dt = (power − x) / `lag`, and whose watchdog falls to off.

    `history` has the time and all powers after every single change, so no moment is left out.
    """

    def __init__(self, node, kinds, clock, every, lag, watchdog):
        """`kinds` gives each device's type of command, and its power for a `data` of 1."""
        self.states, self.powers = dict.fromkeys(kinds, 0.0), dict.fromkeys(kinds, 0.0)
        self.history = []
        self._now, self._last = clock.time, clock.time()
        self._lag, self._watchdog, self._heard_at = lag, watchdog, dict.fromkeys(kinds, 0.0)
        self._sensors = {n: node.create_publisher(Float64, f"/{n}/sensor", 10) for n in kinds}
        for name, (kind, size) in kinds.items():
            node.create_subscription(kind, f"/{name}/switch", self._switch(name, size), 10)
        every(0.25, self._tick)

    def _switch(self, name, size):
        def on_command(message):
            self._heard_at[name] = self._now()
            self._set(name, size * message.data)

        return on_command

    def _set(self, name, power):
        self._advance()
        if power != self.powers[name]:
            self.powers[name] = power
            self.history.append((self._now(), dict(self.powers)))

    def _advance(self):
        elapsed, self._last = self._now() - self._last, self._now()
        for name, power in self.powers.items():
            self.states[name] += elapsed * (power - self.states[name]) / self._lag

    def _tick(self):
        self._advance()
        for name, sensor in self._sensors.items():
            if self._now() > self._heard_at[name] + self._watchdog:
                self._set(name, 0.0)
            sensor.publish(Float64(data=self.states[name]))

    def totals(self):
        """Return every total of the powers that there has ever been."""
        return [sum(powers.values()) for _, powers in self.history]

    def ran(self, since=0.0):
        """Return the devices that have been on since a time."""
        return {n for time, powers in self.history if time >= since for n in powers if powers[n]}

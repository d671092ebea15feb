"""One process's subscriptions to the fleet's signals, and to those of the given agents."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial

from rclpy.node import Node

from dmpc_ros import msg
from dmpc_ros.nodes import convert
from dmpc_ros.nodes.drivers.ports import SignalPort
from dmpc_ros.nodes.drivers.topics import signal_topics
from dmpc_ros.nodes.session import Session
from dmpc_ros.nodes.signals.replay import Replay
from dmpc_ros.nodes.signals.subscription import AnySubscription
from dmpc_ros.runtime.signals.heard import SETTLING, Delivery, ForecastLog
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.signals.timebase import Timebase

_CHECK_INTERVAL = 0.25  # seconds between checks of the publishers' QoS, and between replays
_YEAR = 365 * 86_400.0  # a stamp that is further off is on another clock


class SignalListener:
    """A `Task` that stores incoming forecasts and readings in `log`. Idle without signals."""

    def __init__(self, session: Session, scenario: Scenario, wall_clock: bool) -> None:
        """`wall_clock`: whether /clock is to be ignored, as with a simulated plant."""
        self.log = ForecastLog()
        self.wake_at: float | None = None
        self.before_news: Callable[[Forecast], None] = lambda forecast: None
        self._session, self._scenario, self._wall_clock = session, scenario, wall_clock
        self._promised = scenario.promised_signals
        self._began = time.monotonic()
        self._warn: Callable[[str | None, str], None] = lambda agent, text: None
        self._agents: Collection[str] = ()
        self._replay: Replay | None = None
        self._subscriptions: list[AnySubscription] = []
        # What came before the first /clock.
        self._early = deque[tuple[Forecast, str | None, Delivery]](maxlen=4096)

    def listen(
        self, nodes: Mapping[str, Node], warn: Callable[[str | None, str], None] | None = None
    ) -> None:
        """Subscribe on each agent's node, and for the fleet on the first. `warn(agent, text)`."""
        scenario, namespace, made = self._scenario, self._session.namespace, self._subscriptions
        if not scenario.has_signals:
            return
        first = next(iter(nodes.values()))
        self._warn, self._agents = warn or self._warn, nodes.keys()
        owners: dict[str | None, Node] = {None: first}
        owners |= {name: node for name, node in nodes.items() if scenario.agents[name].signals}
        for agent, node in owners.items():
            home = namespace if agent is None else f"{namespace}/{agent}"
            hear = partial(self._on_forecast, agent)
            subscribe = partial(AnySubscription, self._session, node)
            made.append(subscribe(msg.Forecast, f"{home}/signals", hear, reliable=True))
            for signal, topic in signal_topics(scenario, agent, namespace):
                try:
                    port = SignalPort(signal)
                except ValueError:
                    continue  # not installed here; the agent's own host relays the readings
                hear = partial(self._on_reading, agent, port)
                made.append(subscribe(port.type, topic, hear, reliable=False))
        count = len(scenario.signals) + sum(len(a.signals) for a in scenario.agents.values())
        self._replay = Replay(first, namespace, self.log, count, self._on_replay)
        self.wake_at = self._began = time.monotonic()

    def now(self) -> float:
        """Return the ROS time in seconds: 0 until a simulator has published it."""
        return time.time() if self._wall_clock else self._session.clock() / 1e9

    def poll(self, now: float) -> None:
        self.wake_at = now + _CHECK_INTERVAL * max(len(self._subscriptions) / 25, 1)
        for subscription in self._subscriptions:
            subscription.match()
        if self._replay and (clock := self.now()):
            self.log.observe(clock)
            self._take_early(clock)
            self._replay.flush(now - self._began, now - self._began < SETTLING)

    def _on_forecast(self, agent: str | None, way: Delivery, message: msg.Forecast) -> None:
        self._hear(convert.forecast_from_ros(message), agent, way, "a forecast")

    def _on_reading(self, agent: str | None, port: SignalPort, way: Delivery, data: object) -> None:
        what = f"a message on {port.topic}"
        try:
            values = list(port.read(data).values())
        except ValueError as error:
            self._warn(agent, f"ignoring {what}: {error}")
            return
        if values:  # a JointState may be about other joints
            stamp = convert.stamp_of(data) / 1e9 or None
            self._hear(Forecast(port.name, values, stamp=stamp), agent, way, what)

    def _on_replay(self, message: msg.Forecast) -> None:
        agent = message.header.frame_id or None
        if agent is None or agent in self._agents:
            self._hear(convert.forecast_from_ros(message), agent, Delivery.REPLAY, "a replay")

    def _hear(self, forecast: Forecast, agent: str | None, way: Delivery, what: str) -> None:
        scenario = self._scenario
        signals = scenario.signals if agent is None else scenario.agents[agent].signals
        if agent is None and forecast.name not in signals and not scenario.whole:
            return  # other hosts may have that signal
        try:
            SignalStore(signals, Timebase(scenario.period), self._promised).receive(forecast, 0)
        except ValueError as error:
            self._warn(agent, f"ignoring {what}: {error}")
            return
        self._early.append((forecast, agent, way))
        if clock := self.now():
            self._take_early(clock)

    def _take_early(self, now: float) -> None:
        settling = time.monotonic() - self._began < SETTLING
        while self._early:
            forecast, agent, way = self._early.popleft()
            ahead = 0.0 if forecast.stamp is None else forecast.stamp - now
            if way is Delivery.REPLAY and ahead > 1 + self._scenario.period:
                continue  # from before the clock went back
            if abs(ahead) > _YEAR:
                forecast = replace(forecast, stamp=None)
                text = "are years from our clock, so its timeout counts from their arrival"
                self._warn(agent, f"the stamps of the signal {forecast.name} {text}")
            self.before_news(forecast)
            heard = self.log.add(forecast, agent, way, now, settling)
            if self._replay and heard is not None and way is Delivery.REPLAY:
                self._replay.skip(heard)

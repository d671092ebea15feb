"""One robot as a state machine, with the interface of a plant's agent."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.base import BaseAgent
from dmpc_ros.agent.exchange.rounds import Rounds
from dmpc_ros.agent.messages import ROLL_CALL, Decision, Message, Mode, Output, Stop
from dmpc_ros.agent.notices import Notices
from dmpc_ros.floor.first_pose import FirstPose
from dmpc_ros.floor.ground.walls import joined
from dmpc_ros.floor.inbox import Inbox
from dmpc_ros.floor.laser.scan import Scan
from dmpc_ros.floor.messages import Move, Trip
from dmpc_ros.floor.motion import sweep
from dmpc_ros.floor.mover import Mover
from dmpc_ros.floor.plane import as_points
from dmpc_ros.floor.planning.advice import Advice
from dmpc_ros.floor.planning.pursuit import look_ahead
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.regions import outline
from dmpc_ros.floor.reporting.reasons import Reasons
from dmpc_ros.floor.reporting.reporter import Reporter
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.floor.scene import Scene
from dmpc_ros.floor.traffic.goal import Goal
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.floor_types import Map
from dmpc_ros.scenario.plants.robot import braked
from dmpc_ros.scenario.types import Array

PRICE_ROUNDS = 3  # price iterations in a step, while any separation constraint has a price
_FARTHEST = 1e7  # metres; the largest coordinate accepted in a goal or a path


class Progress(NamedTuple):
    """How a robot is getting on with its goal."""

    left: float = 0.0  # metres
    arrived: bool = False  # at the goal, and turned to its heading
    blocked: bool = False  # the goal cannot be reached now
    why: str = ""  # why it stands still


class RobotAgent(BaseAgent):
    """A robot's agent. It requests its move in a step's first round, using the last step's prices.

    Later rounds collect the votes, and update the prices for the next step. The agent decides as
    soon as it can, and keeps answering its neighbours until the deadline.
    """

    def __init__(self, view: RobotView, start: int, last_traded: int | None, lead: float) -> None:
        """`start` and `last_traded` are as in `reset`; `lead` is the command delay in periods."""
        self.name, self._view, self._notices = view.name, view, Notices(view.model)
        self._tracker, self._goal = PoseTracker(view, lead), Goal(view)
        self._mover = Mover(view, real_driver=lead > 0)
        distance = max(self._mover.farthest, look_ahead(view) + view.robot.reach)
        self._scene = Scene(view, distance + 1.2 * view.robot.reach, real_driver=lead > 0)
        self._reporter = Reporter(view, self._notices, self._tracker, self._goal)
        self._reasons, self.progress = Reasons(view, self._mover), Progress()
        self._trips: tuple[Trip, ...] = ()
        self._able = False  # whether its last request was approved
        self._first = FirstPose(view, self._reporter.warnings, real_driver=lead > 0)
        # Steps in which a real base may still move, after this process has begun to send 0.
        self._braking = math.ceil(view.robot.speed[1] / view.robot.speed_change) + 1 if lead else 0
        self._frame = ""
        self._restarted = self._may_roll = last_traded is not None
        self.reservations, self._advice, self._inbox = self._new_start(start)
        self._rounds = Rounds((), 0.0, 0.0, 1)
        self._step: int | None = None
        self._mode, self._quiet_steps = Mode.WAITING, 0
        self._finished = self._decided = True

    def reset(self, start: int, last_traded: int | None, guests: Collection[int] = ()) -> None:
        self._restarted = self._may_roll = last_traded is not None
        self.reservations, self._advice, self._inbox = self._new_start(start)
        self._step, self._mode, self._quiet_steps = None, Mode.WAITING, 0
        self._finished = self._decided = True

    def _new_start(self, start: int) -> tuple[Reservations, Advice, Inbox]:
        view, advice = self._view, Advice(self._view, self._goal, self._mover, self._scene.ground)
        self._first.restart()
        reservations = Reservations(view.index, len(view.names), start, self._restarted)
        return reservations, advice, Inbox(view, advice, self._notices, self._reporter.warnings)

    def begin(
        self,
        step: int,
        now: float,
        deadline: float,
        measured: Array | None,
        applied: Array | None = None,
        age: Array | None = None,
    ) -> list[Output]:
        if twin := self.reservations.superseded_by:
            self._notices.once("twin", f"TWO ROBOTS MAY BE NAMED {self.name}: stop one", error=True)
            self.reset(twin + 1, step)
        tracker, steps = self._tracker, 1 if self._step is None else max(step - self._step, 1)
        last = braked(self._view.robot, tracker.last_command) if applied is None else applied
        periods = 0.0 if age is None else float(age.max())
        tracker.update(measured, last, periods, steps)
        self._step, self._quiet_steps = step, 0 if last.any() else self._quiet_steps + 1
        self._may_roll &= not (tracker.fresh and self._quiet_steps > self._braking + periods)
        self._merge()
        self._advice.others.new_step(step, self.reservations.table)
        self._advice.timetable.new_step(step, self.reservations.table)
        self._inbox.begin(step)

        self._mode = Mode.STALE if tracker.reading is not None else Mode.WAITING
        self._mover.command = None
        self._trips = tuple(self._advice.timetable.trips.values()) if self._view.relays else ()
        if tracker.fresh:
            self._mode = Mode.HOLD
            self._first.compare(tracker.pose)
        if tracker.fresh and not self._may_roll:  # until at rest, it keeps its old reservation
            self._plan(step, last)
        self._rounds = Rounds(self._inbox.peers, now, deadline, self._view.max_rounds)
        self._finished = self._decided = False
        return self._advance(now, woken=True)

    def _plan(self, step: int, last: Array) -> None:
        view, scene, advice, pose = self._view, self._scene, self._advice, self._tracker.smooth
        scene.new_step(step, self._tracker, self.reservations)
        self._mover.new_step(self._tracker, self.reservations, scene.walls, scene.unmapped)
        self._mode = Mode.CONTROL
        if scene.fault is None:
            places = as_points(sweep(view.robot, pose, last, 0.0, view.period)[:2])
            seen = scene.sightings.all, scene.sightings.lasting
            advice.navigator.new_step(step, scene.ground, places, seen, self._able)
            self._trips = advice.navigator.trip(), *self._trips
            advice.new_step(step, pose, last, joined(scene.walls, scene.unmapped))
            self._mode = Mode.CONTROL if advice.reprice(self._inbox.take_prices()) else Mode.FAILED
        self._ask()

    @property
    def _plans(self) -> bool:
        return self._mode == Mode.CONTROL and self._scene.fault is None

    def receive(self, message: Message, now: float, via: str | None = None) -> list[Output]:
        assert isinstance(message, Move)
        news = self._inbox.receive(message, via, self._frame)
        return self._advance(now, woken=news and not message.settled)

    def poll(self, now: float) -> list[Output]:
        return self._advance(now)

    @property
    def wake_at(self) -> float | None:
        return None if self._finished else self._rounds.wake_at

    def greeting(self) -> Move:
        return self._message(ROLL_CALL, 0, True)

    @property
    def neighbours(self) -> tuple[str, ...]:
        return self._view.neighbours

    def set_target(self, values: Mapping[str, float]) -> None:
        """Set any of the goal's `x`, `y` and `heading`. Raise `ValueError` for a bad one."""
        known = values.keys() <= {"x", "y", "heading"}
        if not known or not all(abs(value) < _FARTHEST for value in values.values()):
            raise ValueError("a robot's set-point is a finite x, y or heading, or several of these")
        turns = self._view.robot.differential
        self._goal.set({key: value for key, value in values.items() if turns or key != "heading"})
        self.progress = Progress()

    def follow(self, points: Array) -> None:
        """Set a path, with a waypoint (x, y) in each row, or stop if it is empty.

        Raise `ValueError` for a bad one.
        """
        if not np.abs(points).max(initial=0.0) < _FARTHEST:
            raise ValueError("all points of a path must be finite")
        self._goal.follow(as_points(np.reshape(points, (-1, 2))))
        self.progress = Progress()

    def set_map(self, grid: Map) -> None:
        """Take a map from the next step on. This is slow, and may be called from any thread."""
        self._scene.set_map(grid)

    def see(self, scan: Scan) -> None:
        """Take the laser's newest scan, just before `begin`."""
        self._scene.sightings.see(scan)

    def set_frame(self, frame: str) -> None:
        """Set the `frame_id` of the poses, which is compared with the other robots'."""
        self._frame = frame

    def outline(self) -> Array | None:
        """Return the corners of the region that the robot is confined to."""
        return None if self.reservations.held is None else outline(self.reservations.held)

    def _ask(self) -> None:
        free, tracker = self._plans and not self._first.overlap, self._tracker
        self._mover.ask(self._advice.commands(tracker.pose, tracker.last_command) if free else ())

    def _merge(self) -> None:
        if tables := self._inbox.take_tables():
            self.reservations.merge(tables)

    def _advance(self, now: float, woken: bool = False) -> list[Output]:
        rounds, outputs = self._rounds, list[Output]()
        while not self._finished:
            if rounds.waiting:
                if not rounds.complete(now):
                    break
                self._hear_round()
                woken = not self._done or not rounds.all_settled()
            elif rounds.exhausted and not self._decided:  # votes may yet come
                self._merge()
            late = now >= rounds.deadline
            if late and not self._decided:
                self._merge()
            if not self._decided and (late or (rounds.count and self._done)):
                outputs.append(self._decide(late))
            self._finished = late or (rounds.exhausted and self._decided)
            if self._finished or rounds.exhausted or not woken:
                break
            self.reservations.vouch()
            number = rounds.following()
            settled = self._has_votes and rounds.count + 1 >= self._price_rounds
            rounds.sent(number, settled, now)
            outputs.append(self._message(self._step or 0, number, settled))
        return [*outputs, *self._notices.take()]

    def _hear_round(self) -> None:
        self._merge()
        if self._plans and self._advice.priced and self._rounds.count < PRICE_ROUNDS:
            self._advice.others.take_table(self.reservations.table)
            self._advice.reprice(self._inbox.take_prices())
        if not self._has_votes and self._mover.collides and not self._decided:
            self._ask()

    @property
    def _has_votes(self) -> bool:
        return self._decided or self._mover.command is None or self.reservations.approved

    @property
    def _price_rounds(self) -> int:
        return min(PRICE_ROUNDS if self._advice.gaps.any_price else 1, self._view.max_rounds)

    @property
    def _done(self) -> bool:
        return self._has_votes and self._rounds.number + 1 >= self._price_rounds

    def _decide(self, late: bool) -> Decision:
        self._decided, mode, command = True, self._mode, self._mover.command
        why = None
        if mode == Mode.CONTROL:
            self._first.check(self._tracker.pose, self.reservations)
        if mode == Mode.CONTROL and (why := self._first.overlap or self._scene.fault):
            command = None
        elif mode == Mode.CONTROL and self._restarted and not self.reservations.whole:
            mode = Mode.HOLD
        elif mode == Mode.CONTROL:
            why = self._reasons.why_still(self._tracker.smooth, self.reservations, self._advice)
        self._able = self.reservations.whole if command is None else self.reservations.approved
        navigator, plans = self._advice.navigator, mode == Mode.CONTROL and self._plans
        if plans and navigator.is_current:
            self.progress = Progress(navigator.left, self._advice.arrived, self._reasons.blocked)
        self.progress = self.progress._replace(why=why or "")
        if command is None or not self.reservations.take_approval():
            command = braked(self._view.robot, self._tracker.last_command)
        stop = Stop.MAX_ROUNDS if self._rounds.exhausted else Stop.DEADLINE
        status = self._reporter.status(
            self._step or 0,
            mode,
            command,
            self._advice.plan if plans else None,
            why,
            self._reasons.blocked,
            stop=stop if late else Stop.SETTLED,
            rounds=self._rounds.count,
            silent=self._inbox.silent(),
            dropped=self._inbox.dropped,
            duplicates=(),
        )
        return Decision(status, None)

    def _message(self, step: int, number: int, settled: bool) -> Move:
        view = self._view
        return Move(
            sender=view.name,
            fingerprint=view.contract.fingerprint,
            contract=view.contract.hashes,
            step=step,
            round=number,
            settled=settled,
            frame=self._frame,
            intent=self._advice.intent() if self._plans else None,
            trips=self._trips,
            table=self.reservations.table,
        )

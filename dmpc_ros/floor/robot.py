"""One robot as a state machine, with the interface of a plant's agent."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from dmpc_ros.agent.base import BaseAgent
from dmpc_ros.agent.exchange.rounds import Rounds
from dmpc_ros.agent.messages import ROLL_CALL, Decision, Message, Mode, Output, Stop
from dmpc_ros.agent.notices import Notices
from dmpc_ros.floor.first_pose import FirstPose
from dmpc_ros.floor.inbox import Inbox
from dmpc_ros.floor.messages import Move
from dmpc_ros.floor.motion import velocity
from dmpc_ros.floor.mover import Mover
from dmpc_ros.floor.planning.advice import Advice
from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.planning.route import Route
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.regions import outline
from dmpc_ros.floor.reporter import Reporter
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.plants.robot import braked
from dmpc_ros.scenario.types import Array

PRICE_ROUNDS = 3  # price iterations in a step, while any separation constraint has a price
_FARTHEST = 1e7  # metres; the largest coordinate accepted in a goal or a path


class RobotAgent(BaseAgent):
    """A robot's agent. It requests its move in a step's first round, using the last step's prices.

    Later rounds collect the votes, and update the prices for the next step. The agent decides as
    soon as it can, and keeps answering its neighbours until the deadline.
    """

    def __init__(self, view: RobotView, start: int, last_traded: int | None, lead: float) -> None:
        """`start` and `last_traded` are as in `reset`; `lead` is the command delay in periods."""
        self.name, self._view, self._notices = view.name, view, Notices(view.model)
        self._tracker, self._route = PoseTracker(view, lead), Route(view)
        self._mover = Mover(view, real_driver=lead > 0)
        self._reporter = Reporter(view, self._notices, self._tracker, self._route)
        self._first = FirstPose(view, self._reporter.warnings, real_driver=lead > 0)
        # Steps in which a real base may still move, after this process has begun to send 0.
        self._braking = math.ceil(view.robot.speed[1] / view.robot.speed_change) + 1 if lead else 0
        self._frame = ""
        self._restarted = self._may_roll = last_traded is not None
        self.reservations, self._others, self._advice, self._inbox = self._new_start(start)
        self._rounds = Rounds((), 0.0, 0.0, 1)
        self._step: int | None = None
        self._mode, self._quiet_steps = Mode.WAITING, 0
        self._finished = self._decided = True

    def reset(self, start: int, last_traded: int | None, guests: Collection[int] = ()) -> None:
        self._restarted = self._may_roll = last_traded is not None
        self.reservations, self._others, self._advice, self._inbox = self._new_start(start)
        self._step, self._mode, self._quiet_steps = None, Mode.WAITING, 0
        self._finished = self._decided = True

    def _new_start(self, start: int) -> tuple[Reservations, Others, Advice, Inbox]:
        view, others = self._view, Others(self._view)
        self._first.restart()
        reservations = Reservations(view.index, len(view.names), start, self._restarted)
        advice = Advice(view, others, self._route, self._mover.stopping)
        inbox = Inbox(view, others, self._notices, self._reporter.warnings)
        return reservations, others, advice, inbox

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
        self._others.new_step(step, self.reservations.table)
        self._inbox.begin(step)

        self._mode = Mode.STALE if tracker.reading is not None else Mode.WAITING
        self._mover.command = None
        if tracker.fresh:
            self._mode = Mode.HOLD
            self._first.compare(tracker.pose)
        if tracker.fresh and not self._may_roll:  # until at rest, it keeps its old reservation
            self._mover.new_step(tracker, self.reservations)
            moving = velocity(self._view.robot, tracker.pose, last)
            self._advice.new_step(step, tracker.pose[:2], moving)
            planned = self._advice.reprice(self._inbox.take_prices())
            self._mode = Mode.CONTROL if planned else Mode.FAILED
            self._ask()
        self._rounds = Rounds(self._inbox.peers, now, deadline, self._view.max_rounds)
        self._finished = self._decided = False
        return self._advance(now, woken=True)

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
        """Set the goal's `x`, `y` or both. Raise `ValueError` for a bad one."""
        if not values.keys() <= {"x", "y"} or not all(abs(v) < _FARTHEST for v in values.values()):
            raise ValueError("a robot's set-point is a finite x, y or both")
        self._route.set_goal(dict(values))

    def follow(self, points: Array) -> None:
        """Set a path, with one waypoint (x, y) in each row. Raise `ValueError` for a bad one."""
        if not len(points) or not np.abs(points).max() < _FARTHEST:
            raise ValueError("a path needs at least one point, and all must be finite")
        self._route.follow(points)

    def set_frame(self, frame: str) -> None:
        """Set the `frame_id` of the poses, which is compared with the other robots'."""
        self._frame = frame

    def outline(self) -> Array | None:
        """Return the corners of the region that the robot is confined to."""
        return None if self.reservations.held is None else outline(self.reservations.held)

    def _ask(self) -> None:
        free = self._mode == Mode.CONTROL and not self._first.overlap
        self._mover.ask(self._advice.planner.plan if free else None)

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
        self._others.take_table(self.reservations.table)
        if self._mode == Mode.CONTROL and self._rounds.count < PRICE_ROUNDS:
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
        if mode == Mode.CONTROL and self._first.overlap:
            why, command = self._first.overlap, None
        elif mode == Mode.CONTROL and self._restarted and not self.reservations.whole:
            mode = Mode.HOLD
        elif mode == Mode.CONTROL:
            why = self._reporter.why_still(
                self._advice.jam.still, self.reservations, self._mover, self._others
            )
        if command is None or not self.reservations.take_approval():
            command = braked(self._view.robot, self._tracker.last_command)
        stop = Stop.MAX_ROUNDS if self._rounds.exhausted else Stop.DEADLINE
        status = self._reporter.status(
            self._step or 0,
            mode,
            command,
            self._advice.planner.plan if mode == Mode.CONTROL else None,
            why,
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
            intent=self._advice.intent() if self._mode == Mode.CONTROL else None,
            table=self.reservations.table,
        )

"""Walks through a protocol's steps. It has no clock or display of its own."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, takewhile
from random import Random

from bci_online.acquisition.source import Cue
from bci_online.coaching.protocol import SETTLE_SECONDS, Kind, Protocol, Step, order, plan, trial
from bci_online.coaching.screening import cues_of


class CueRunner:
    """Keeps the present step. Its time runs from when a display has shown it.

    An interrupted trial is repeated. All times are seconds on the clock of the samples' stamps.

    Parameters
    ----------
    protocol
        The steps to go through.
    cue
        Called when a task or a long rest has been shown.
    spoil
        Called with the time of a cue whose trial was interrupted.
    random
        Draws the order of the trials and the pauses.
    settling
        Seconds of countdown before the first trial, or zero for none.
    """

    def __init__(
        self,
        protocol: Protocol,
        cue: Callable[[Cue], None],
        spoil: Callable[[float], None],
        random: Random,
        settling: float = 0.0,
    ) -> None:
        self.number = 0  # of the present step, for a display to name it by
        self.shown_at: float | None = None
        self.held: str | None = None  # why nothing is shown
        self.counts: Counter[str] = Counter()  # of the trials that are done
        self.repeated = 0
        self.keeps_break = False  # until the next run is known
        self.tasks = protocol.tasks or ()  # those that are still cued
        self._protocol, self._cue, self._spoil = protocol, cue, spoil
        self._random = random
        self._steps = plan(protocol, self._random)
        if settling:
            self._steps[0] = Step(Kind.SETTLE, settling)
        self.trials = sum(step.kind is Kind.TASK for step in self._steps)

    @property
    def done(self) -> int:
        return self.counts.total()

    @property
    def in_break(self) -> bool:
        return bool(self._steps) and self._steps[0].kind is Kind.BREAK

    @property
    def single(self) -> str | None:
        """The task that was chosen to go on with alone."""
        return self.tasks[0] if self.tasks != self._protocol.tasks else None

    @property
    def finished(self) -> bool:
        return not self._steps

    @property
    def step(self) -> Step | None:
        """What a display should show now."""
        return None if self.held or self.finished else self._steps[0]

    @property
    def next_task(self) -> str | None:
        return next((step.label for step in self._steps if step.kind is Kind.TASK), None)

    def seconds_left(self, time: float) -> float:
        """Seconds until the last step ends. An overdue break counts as zero, and never as less."""
        seconds = [step.seconds for step in self._steps]
        return max(sum(seconds[1:]), sum(seconds) - self.elapsed(time))

    def elapsed(self, time: float) -> float:
        """Seconds of the present step."""
        return 0.0 if self.shown_at is None else time - self.shown_at

    def shown(self, number: int, time: float) -> None:
        """Start the clock of step `number`, which a display showed at `time`, unless it is past."""
        if number == self.number and self.shown_at is None and (step := self.step):
            self.shown_at = time
            if step.kind in (Kind.TASK, Kind.REST):
                self._cue(Cue(step.label, time, step.seconds))

    def update(self, time: float, trouble: str | None = None, noise: str | None = None) -> None:
        """Move on if the step is over, or else hold it if there is a reason.

        `trouble` is a reason that holds any step. `noise`, such as a cough, holds only a trial.
        """
        if step := self.step:
            if self.elapsed(time) >= step.seconds and not (self.in_break and self.keeps_break):
                if step.kind is Kind.TASK:
                    self.counts[step.label] += 1
                self._replace_step([])
            elif trouble or (noise and step.kind in (Kind.READY, Kind.TASK)):
                self.held = trouble or noise
                self._replace_step(self._retry(step, time))
        elif self.held:
            self.held = trouble or noise

    def end_break(self) -> None:
        """Cut the break short, unless the next run's tasks are still being chosen."""
        if self.in_break and not self.keeps_break:
            self._replace_step([])

    def go_on_with(self, *tasks: str) -> None:
        """Cue only `tasks` from now on."""
        self.tasks, protocol = tasks, self._protocol
        block = cues_of(tasks) if protocol.screening else tasks
        labels = cycle(order(block, protocol.trials_per_task, self._random))
        self._steps = [
            replace(s, label=next(labels)) if s.kind is Kind.TASK else s for s in self._steps
        ]

    def prolong_break(self, seconds: float) -> None:
        """Begin the break anew, with that length."""
        self._replace_step([Step(Kind.BREAK, seconds)])

    def _replace_step(self, steps: list[Step]) -> None:
        self._steps[:1] = [step for step in steps if step.seconds > 0]
        self.number, self.shown_at = self.number + 1, None

    def _retry(self, step: Step, time: float) -> list[Step]:
        """What takes the place of an interrupted step."""
        settle = Step(Kind.RELAX, SETTLE_SECONDS)
        match step.kind:
            case Kind.RELAX:
                return [settle]
            case Kind.READY:
                return [settle, step]
            case Kind.TASK:
                if self.shown_at is not None:
                    self._spoil(self.shown_at)
                    self.repeated += 1
                return [settle, *trial(self._protocol, self._trade(step))]
            case _:  # an overdue break may still be waiting for its ranking
                least = SETTLE_SECONDS if step.kind is Kind.BREAK else 0.0
                return [replace(step, seconds=max(least, step.seconds - self.elapsed(time)))]

    def _trade(self, task: Step) -> str:
        """Swap a task with any still to come in its run, so that the next cannot be foreseen."""
        run = takewhile(lambda step: step.kind is not Kind.BREAK, self._steps)
        index = self._random.choice([i for i, step in enumerate(run) if step.kind is Kind.TASK])
        other, self._steps[index] = self._steps[index], task
        return other.label

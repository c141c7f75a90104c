"""Turns a model's decisions, and all that can go wrong around them, into the next message."""

import logging
import math
from itertools import compress

from bci_online.acquisition.source import Chunk, Connected
from bci_online.client import Order
from bci_online.control.calls import COMING_SECONDS, Calls
from bci_online.control.clench import Clench, Gesture
from bci_online.control.commands import STOP, command_map, velocity
from bci_online.control.pipeline import Pipeline
from bci_online.control.schemes import Beliefs
from bci_online.control.settings import BOUNDED, SchemeOptions, Settings
from bci_online.decoding.model import ModelData
from bci_online.eeg.classes import REST
from bci_online.selection.betting import SelectionScheme
from bci_online.selection.board import Board, board_of
from bci_online.selection.schemes import SchemeParts, make_scheme
from bci_online.service import journal
from bci_online.service.message import Message, State
from bci_online.service.processor import Processor, Snapshot

ARTIFACT_SECONDS = 1.5  # noise that lasts longer counts as a lost signal
BLIP_SECONDS = 10.0  # a bad signal that lasts longer always latches
ADVICE_SECONDS = 5.0
NOTABLE_GAIN = 1.7  # times up or down, since it was last mentioned
DISTURBED = "The signal is unlike its usual self, as in chewing or talking, or with a loose lead."
TROUBLES = {State.NO_SIGNAL: "There is no signal.", State.BAD_SIGNAL: "The signal is bad."}

log = logging.getLogger(__name__)


class Controller(Processor):
    """Makes messages from the decisions of a model.

    Parameters
    ----------
    model, settings
        What decodes, and how its decisions become commands.
    live
        Whether the samples are a person's EEG of this moment. If not, messages carry a caution.
    real_time
        Whether samples should come at their declared rate, which is then checked.
    unhurried
        Whether any sample counts as fresh, as in a replay at full speed.
    parts
        What the scheme is to go on from.
    """

    def __init__(
        self,
        model: ModelData,
        settings: Settings,
        live: bool = True,
        real_time: bool = True,
        unhurried: bool = False,
        parts: SchemeParts | None = None,
    ) -> None:
        super().__init__(math.inf if unhurried else settings.max_gap, real_time, settings.latch)
        self.model, self.sensitivity = model, settings.sensitivity
        self.commands = command_map(model.tasks, settings.map or {})
        self.pipeline = Pipeline(model)
        self.calls, self._calls_faults = Calls(settings.alert_after), settings.call
        self._said: str | None = None
        self._said_seq, self._fault_kind = 0, ""
        self.use(settings, parts)
        self.clench = Clench(model.rate, len(model.channels)) if settings.clench else None
        cautions = {
            "not_live": not live,
            "model_at_chance": not model.usable,
            "no_rest_class": REST not in model.classes,
            "auto_resume": not settings.latch,
        }
        self._cautions = tuple(name for name, applies in cautions.items() if applies)
        self._settled_at, self._moved_at = -math.inf, 0.0
        self._last_clean, self._stood = 0, True  # the sample, and whether nothing moved then
        self._probabilities: dict[str, float] | None = None
        self._intent, self._command = REST, STOP
        self._ignored: tuple[str, ...] = ()
        self._humming: set[str] = set()
        self._said_gain, self._seen_gain = 1.0, 1.0
        self._advise_at = 0.0  # sample
        self._command_seq = self._move_seq = self._question_seq = self._restarts = 0
        self._question: object = None

    @property
    def wanted(self) -> int:
        return self.pipeline.wanted

    @property
    def bound(self) -> float | None:
        """The most unwanted picks to expect in an hour, if the scheme has such a bound."""
        return self._options.bound(self.sensitivity) if self._options.scheme in BOUNDED else None

    def use(self, options: SchemeOptions, parts: SchemeParts | None = None) -> None:
        """Go on with another scheme."""
        board = (parts and parts.board) or board_of(options)
        parts = (parts or SchemeParts())._replace(board=board)
        self.scheme = make_scheme(self.model, self.commands, options, parts)
        self._options, self._said_bound = options, options.bound(0)
        self._take_words(board)
        self._counted = 0, 0  # of the scheme's words and calls

    def change(self, board: Board) -> None:
        """Go on with another menu, from between two picks."""
        self.note(journal.Edited(board.menu))
        if isinstance(self.scheme, SelectionScheme):
            self.scheme.change(board)
            self._take_words(board)

    def fit(self, title: str, room: int | None) -> None:
        """See `Scheme.fit`."""
        self.note(journal.Fitted(title, room))
        self.scheme.fit(title, room)

    def connect(self, source: Connected) -> None:
        super().connect(source)
        if source.rate != self.pipeline.rate:
            self.pipeline = Pipeline(self.model, source.rate)
            self.clench = self.clench and Clench(source.rate, len(self.model.channels))
            log.warning("Resampling from %g Hz to the model's %g Hz.", source.rate, self.model.rate)
        if self._forgives_blips:  # doing without an electrode would latch, where waiting may not
            self.pipeline.electrodes.noise_patience = BLIP_SECONDS

    def apply(self, order: Order) -> None:
        super().apply(order)
        if order in (Order.PAUSE, Order.EMERGENCY_STOP):
            self._stop()

    def feed(self, chunk: Chunk, now: float) -> bool:
        if self.watchdog.newest is not None and now > self.watchdog.deadline:
            self._assess(now)  # this process may have slept through the silence
        super().feed(chunk, now)
        if self.clench:
            self._follow_jaw(self.clench, chunk)
        decisions = self.pipeline.push(chunk.signal, self.sensitivity)
        if not len(decisions.intents):
            return False
        strength, features = self.pipeline.evidence.strength, self.pipeline.decoder.features
        for index, intent in enumerate(decisions.intents.tolist()):
            probabilities = decisions.probabilities[index]
            known = math.isfinite(sum(newest := probabilities.tolist()))
            if known and decisions.clean[index]:
                beliefs = Beliefs(probabilities, intent, strength, self.sensitivity, features)
                self.scheme.decide(beliefs)
            else:
                self.scheme.interrupt()
        self._probabilities = dict(zip(self.model.classes, newest, strict=True)) if known else None
        return True

    def get_ready(self) -> None:
        pipeline, channels = self.pipeline, self.model.channels
        self.note(journal.Readied())
        pipeline.get_ready()
        self.scheme.get_ready()
        if self._sample < self._advise_at:
            return
        self._advise_at = self._sample + ADVICE_SECONDS * pipeline.rate
        if self.bound and self.bound != self._said_bound:
            self._said_bound = self.bound
            log.warning(
                "At a sensitivity of %+.1f, expect at most %.2g unwanted picks an hour.",
                *(self.sensitivity, self.bound),
            )
        if humming := set(compress(channels, pipeline.check.humming())) - self._humming:
            self._humming |= humming
            log.warning(
                "%s: steady mains hum, which the notch filter removes. For a cleaner signal, "
                "improve the contact and check the ground electrode.",
                ", ".join(sorted(humming, key=channels.index)),
            )
        before, self._seen_gain = self._seen_gain, (gain := pipeline.check.gain)
        steady = pipeline.aligned and 0.9 < gain / before < 1.1
        if steady and not 1 / NOTABLE_GAIN < gain / self._said_gain < NOTABLE_GAIN:
            self._said_gain = gain
            log.warning(
                "The signal is now %.1f times its size in calibration. %s If nobody changed the "
                "amplifier's gain, check the gel and the reference electrode.",
                gain,
                f"The model {'follows' if self.model.recipe.alignment else 'cannot follow'} that.",
            )

    def message(self, now: float) -> Message:
        self.note(journal.Asked(now))
        self._follow_electrodes()
        self.machines.review(now)
        restarts, self._restarts = self._restarts, self.machines.restarts
        self.scheme.follow(
            self.machines.limits, bool(self.machines.held) or self._restarts > restarts
        )
        state, reason = self._assess(now)
        evidence = self.pipeline.evidence
        if state is State.BAD_SIGNAL:
            evidence.reset()
            self.scheme.interrupt()
        elif state is not State.OK:
            self._stop()
        intent = REST if evidence.intent < 0 else self.model.classes[evidence.intent]
        command = self.scheme.command
        if intent not in (REST, self._intent):
            self._command_seq += 1
        if command not in (STOP, self._command):
            self._move_seq, self._moved_at = self._move_seq + 1, now
        self._intent, self._command = intent, command
        if state is State.OK:
            self._stood = command == STOP
        if (question := self.scheme.question) and question is not self._question:
            self._question, self._question_seq = question, self._question_seq + 1
        self._follow_calls(state, reason, now)
        passing = {
            "false_commands": self._options.scheme not in BOUNDED,
            "wrong_rate": self.watchdog.wrong_rate,
            "electrode_lost": self._ignored,
        }
        return self._message(
            now,
            state,
            reason,
            cautions=(*self._cautions, *self.doubts, *filter(passing.get, passing)),
            probabilities=self._probabilities,
            intent=intent,
            command=command,
            command_seq=self._command_seq,
            velocity=velocity(command, self.scheme.strength),
            ignored=self._ignored,
            offer=self.scheme.offer,
            move_seq=self._move_seq,
            question=question,
            question_seq=self._question_seq,
            asleep=self.scheme.asleep,
            picked=self.scheme.picked,
            typed=self.scheme.typed,
            labels=page.labels if (page := self.scheme.page) else None,
            pointer=self.scheme.pointer,
            move=self.scheme.move,
            held=self.machines.held,
            said=self._said,
            said_seq=self._said_seq,
            calling=self.calls.calling,
            text=self.scheme.text,
            answers=self._answers if page else None,
            notice=self._notice(state) if page else None,
        )

    def snapshot(self, now: float) -> Snapshot:
        pipeline = self.pipeline
        return Snapshot(
            contact=pipeline.check.contact() if now < self.watchdog.deadline else None,
            stops=self.stops.count,
            sensitivity=self.sensitivity,
            threshold=pipeline.evidence.thresholds(self.sensitivity)[0],
            evidence=pipeline.evidence.levels.tolist(),
            gauges=pipeline.decoder.gauges.tolist(),
            scheme=self._options.scheme,
            bound=self.bound,
            faint=self.scheme.is_faint,
            picked_ago=now - self._moved_at,
            commands=self.commands,
            choices=self.scheme.commands,
            shares=self.scheme.shares,
            page=self.scheme.page,
            remainder=self.scheme.remainder,
            call=self.calls.summary,
            causes=self.calls.causes,
            is_answered=now < self.calls.answered_at + COMING_SECONDS,
            resting_for=max(0.0, self.calls.resting_until - now) if self._calls_faults else None,
            clench=self.clench.level if self.clench else None,
        )

    def _take_words(self, board: Board) -> None:
        self.board, self.calls.wording, model = board, board.words, self.model
        self._answers = board.words.answers(model.classes, model.joined)
        if self._options.scheme == "scan" and len(model.tasks) > 1:
            self._answers |= dict.fromkeys(model.tasks, board.words["any_task"])

    def _notice(self, state: State) -> str | None:
        keys = ["ringing"] if self.calls.calling and self.scheme.command == STOP else []
        if state is not State.OK:
            keys.append(f"paused_{self.stops.hardest}" if state is State.PAUSED else state)
        elif self.scheme.asleep:
            keys.append("how_wake")
        sentences = [*map(self.board.words, keys)]
        outcome = self.scheme.page and self.scheme.page.outcome
        if outcome and not outcome.done and self.scheme.command != STOP:
            sentences.append(outcome.label)
        return " ".join(sentences) or None

    def _stop(self) -> None:
        self.pipeline.evidence.reset()
        self.scheme.stop()

    def _follow_calls(self, state: State, reason: str | None, now: float) -> None:
        scheme = self.scheme
        (said, calls), self._counted = self._counted, (scheme.said_seq, scheme.calls)
        if scheme.said_seq > said:
            self._said, self._said_seq = scheme.said, self._said_seq + 1
        self.calls.by_person |= scheme.calls > calls
        if self._calls_faults and state is not State.CLOSED:
            self.calls.review(self._obstacles(state, reason), now)

    def _obstacles(self, state: State, reason: str | None) -> dict[str, str]:
        """What keeps the person from choosing: the words for each kind."""
        found = {}
        if state is not State.OK:
            kind = f"{self.stops.hardest} {self._fault_kind}"
            found[kind] = f"{TROUBLES.get(state, '')} {reason}".strip().removesuffix(".") + "."
        if held := self.machines.held:
            found["held"] = held
        if self.is_unseen and self.scheme.page:
            found["unseen"] = "No screen shows it. Open its page, and bring that to the front."
        return found

    def _follow_jaw(self, clench: Clench, chunk: Chunk) -> None:
        for gesture in clench.push(chunk.signal):
            if gesture is Gesture.DOUBLE:
                self.stops.double_clench()
                continue
            self._last_clean = self._sample  # each clench is noise that may pass, and no more
            if self.stops.clench():
                clench.spoil()  # or two in a row would pause and go on again

    def _follow_electrodes(self) -> None:
        ignored = tuple(compress(self.model.channels, self.pipeline.electrodes.ignored.tobytes()))
        if ignored == self._ignored:
            return
        if lost := ", ".join(name for name in ignored if name not in self._ignored):
            log.warning("Going on without %s. Mend the contact, and it is taken back.", lost)
            self.stops.fault(f"{lost} stayed bad, and is now done without.")
        if back := ", ".join(name for name in self._ignored if name not in ignored):
            log.info("Using %s again.", back)
        self._ignored = ignored

    def _assess(self, now: float) -> tuple[State, str | None]:
        state, reason, lasting = self._signal(now)
        if state in TROUBLES and lasting:  # warming up is the end of a fault, and no new one
            self._fault_kind = f"{state} {self.pipeline.electrodes.needed.any()}"
        elif state is State.OK and self.stops.hardest:  # that only Resume is missing is news
            self._fault_kind = ""
        if lasting and self._sample:
            self.scheme.stop()
            if self._is_blip(state):
                self.scheme.sleep()
            else:
                self.stops.fault(reason)
        if state is State.NO_SIGNAL and now > self.watchdog.deadline > self.watchdog.arrival:
            self._probabilities = None
        return self._stopped(state, reason)

    def _is_blip(self, state: State) -> bool:
        """Whether a fault needs no latch, since only a deliberate waking can follow it."""
        is_brief = state is State.BAD_SIGNAL and self._bad_seconds < BLIP_SECONDS
        is_safe = self._stood and not (self.stops.hardest or self.watchdog.wrong_rate)
        is_lost = self.pipeline.electrodes.needed.any()
        return self._forgives_blips and is_brief and is_safe and not is_lost

    @property
    def _forgives_blips(self) -> bool:
        return self.stops.latch and self._options.scheme == "choose"

    @property
    def _bad_seconds(self) -> float:
        return (self._sample - self._last_clean) / self.pipeline.rate - self.model.recipe.window

    def _signal(self, now: float) -> tuple[State, str | None, bool]:
        """The signal's state, its reason, and whether that is more than a passing artifact."""
        pipeline, window = self.pipeline, self.model.recipe.window
        if late := self._lost or self.watchdog.lateness(now):
            if self._sample:
                self._settled_at = now + window  # by the clock: a backlog cannot hurry it
            return State.NO_SIGNAL, late, True
        if self.watchdog.wrong_rate:
            return State.BAD_SIGNAL, self.watchdog.wrong_rate, True
        if not (pipeline.clean and pipeline.aligned):
            passing = self._bad_seconds < ARTIFACT_SECONDS and pipeline.check.only_noise()
            reason = DISTURBED if pipeline.clean else pipeline.check.reason(self.model.channels)
            if needed := ", ".join(compress(self.model.channels, pipeline.electrodes.needed)):
                reason += f". The model cannot do without {needed}: mend the contact."
            # For a moment after an electrode is given up, no fault is left to name.
            return State.BAD_SIGNAL, reason or "Going on without an electrode.", not passing
        self._last_clean = self._sample
        if not pipeline.ready or now < self._settled_at:
            return State.WARMING_UP, "Filling the window.", False
        return State.OK, None, False

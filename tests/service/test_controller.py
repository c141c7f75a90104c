import json
import math
import re
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bci_online.acquisition.simulator import Participant
from bci_online.acquisition.source import Chunk, Connected
from bci_online.client import Order
from bci_online.control.settings import Settings
from bci_online.errors import InputError
from bci_online.service.controller import Controller
from bci_online.service.message import encode
from bci_online.service.watchdog import Watchdog


class Session:
    """A controller on an injected clock."""

    def __init__(self, model, **settings):
        self.controller = Controller(model, Settings(**settings))
        self.controller.connect(Connected("test", 250, model.channels))
        self.participant, self.now, self.messages = Participant(seed=4), 1000.0, []
        self.noise = np.random.default_rng(0)

    def samples(self, seconds, imagining="rest", value=None, age=0.0, channel=1):
        for _ in range(math.ceil(seconds * 250 / 8)):
            signal = self.participant.generate(8, imagining)
            signal[channel] = signal[channel] if value is None else value
            self.now += 8 / 250
            self.controller.feed(Chunk(signal, np.full(8, self.now - age)), self.now)
            self.wait(0)
            self.controller.get_ready()
        return self.messages[-1]

    def wait(self, seconds):
        self.now += seconds
        self.messages.append(self.controller.message(self.now))
        return self.messages[-1]

    def noisy(self, seconds):
        for _ in range(math.ceil(seconds * 250 / 8)):
            self.samples(0.01, value=self.noise.normal(0, 400, (8, 8)), channel=slice(None))

    def clenches(self, *gaps):
        """A burst of muscle noise before each of these seconds of rest."""
        for gap in gaps:
            self.noisy(0.38)
            self.samples(gap)
        return self.messages[-1]

    def move(self):
        self.samples(3)
        assert self.samples(3, "left").command == "left"


ACTIONS = st.one_of(
    st.tuples(st.just("samples"), st.floats(0.01, 2), st.sampled_from(["left", "feet", "rest"])),
    st.tuples(st.just("samples"), st.floats(0.01, 0.3), st.just("left"), st.floats(), st.just(0.0)),
    st.tuples(st.just("samples"), st.floats(0.01, 1), st.just("left"), st.none(), st.floats(0, 2)),
    st.tuples(st.just("wait"), st.floats(0, 2)),
    st.tuples(st.just("apply"), st.sampled_from(Order)),
    st.tuples(st.sampled_from(["lose", "close"]), st.just("Because.")),
    st.tuples(st.just("connect"), st.sampled_from([Connected("x", r, ()) for r in (250, 256)])),
)


@given(st.lists(ACTIONS, max_size=12), st.booleans())
@example([("apply", Order.PAUSE), ("apply", Order.RESUME), ("wait", 0)], False)
def test_nothing_moves_unless_the_state_is_ok_and_the_evidence_new(model, actions, latch):
    session = Session(model, latch=latch)
    session.controller.apply(Order.RESUME)
    session.move()
    for name, *arguments in actions:
        getattr(session if name in ("samples", "wait") else session.controller, name)(*arguments)
    session.wait(0)
    for before, message in zip(session.messages, session.messages[1:], strict=False):
        json.loads(encode(message), parse_constant=pytest.fail)
        assert message.seq == before.seq + 1
        onset = message.intent not in ("rest", before.intent)
        assert message.command_seq == before.command_seq + onset
        if message.state != "ok" or before.state != "ok":
            assert (message.intent, message.command, message.velocity) == ("rest", "stop", (0, 0))
        if message.state == "ok":
            assert message.time - message.sample_time <= 0.3
        else:
            assert message.reason


def test_the_first_second_warms_up_and_silence_stops_after_300_ms(model):
    session = Session(model)
    assert session.wait(0).sample_time is None
    assert session.samples(0.96).state == "warming_up"
    assert session.samples(0.05).state == "ok"
    session.move()
    assert session.wait(0.299).command == "left"
    assert session.wait(0.002).state == "no_signal"


def test_a_latch_outlasts_a_lost_electrode_but_not_a_passing_artifact(model):
    session = Session(model, latch=True)
    assert session.samples(2).state == "paused"
    session.controller.apply(Order.RESUME)
    session.move()
    assert (
        session.samples(0.1, value=np.resize([300, 300, 300, 300, -300], 8) * 3).state
        == "bad_signal"
    )
    session.move()
    session.samples(0.1, value=np.nan)
    session.controller.apply(Order.RESUME)  # too early: the fault is still there
    assert "not finite" in session.samples(5, "left").reason
    assert session.wait(0).state == "paused"


@pytest.mark.parametrize("latch", [False, True])
def test_an_electrode_that_stays_bad_is_done_without_and_taken_back(model, latch):
    session = Session(model, latch=latch)
    session.controller.apply(Order.RESUME)
    session.move()
    assert session.samples(0.2, "left", 187_500, channel=6).command == "stop"
    message = session.samples(4, "rest", 187_500, channel=6)
    assert message.ignored == ("Oz",) and "electrode_lost" in message.cautions
    assert message.state == ("paused" if latch else "ok")
    session.controller.apply(Order.RESUME)
    assert session.samples(3, "left", np.nan, channel=6).state == "ok"
    assert "left" in [message.command for message in session.messages[-60:]]
    assert session.samples(3).ignored == ("Oz",)
    message = session.samples(6)
    assert (message.ignored, message.state) == ((), "ok")
    assert "electrode_lost" not in message.cautions
    session.move()


def test_electrodes_that_the_model_needs_are_named_and_it_stays_stopped(model):
    session = Session(model)
    session.move()
    message = session.samples(8, "left", 187_500, channel=[1, 2, 3])
    assert (message.state, message.ignored) == ("bad_signal", ())
    assert "cannot do without C3, Cz, C4" in message.reason
    session.move()


def test_a_steady_gain_is_followed_and_said_once(model, caplog):
    session = Session(replace(model, levels=model.levels / 4, covariance=model.covariance / 16))
    session.samples(40)
    assert {message.state for message in session.messages[-1000:]} == {"ok"}
    (said,) = caplog.messages
    assert re.search(r"now (3\.[5-9]|4\.[0-4]) times .* follows", said)
    session.move()
    session.noisy(0.3)
    assert session.wait(0).state == "bad_signal"


def test_steady_hum_is_advised_on_once_and_stops_nothing(model, caplog):
    session = Session(model)
    hum = (400 * np.sin(2 * np.pi * 50 * (8 * n + np.arange(8)) / 250) for n in count())
    generate = session.participant.generate
    session.participant.generate = lambda *arguments: generate(*arguments) + next(hum)
    assert session.samples(20).ignored == ()
    session.move()
    assert caplog.text.count("steady mains hum") == 1


@pytest.mark.parametrize("scheme", ["step", "scan"])
@pytest.mark.parametrize("stop", ["pause", "silence", "fault"])
def test_a_move_ends_at_once_on_any_stop_and_does_not_come_back(model, scheme, stop):
    session = Session(model, scheme=scheme, step=30, offer=("left", "right"))
    message = session.samples(6)
    while message.command == "stop" and session.now < 1040:
        message = session.samples(0.1, "rest" if message.offer == "right" else "left")
    assert (message.command, message.velocity, message.move_seq) == ("left", (-1, 0), 1)
    assert message.offer is None
    assert session.samples(2).command == "left" and session.wait(0).intent == "rest"
    if stop == "pause":
        session.controller.apply(Order.PAUSE)
    message = (
        session.samples(0.01, value=np.nan)
        if stop == "fault"
        else session.wait(0.31 * (stop == "silence"))
    )
    assert (message.command, message.offer) == ("stop", None)
    session.controller.apply(Order.RESUME)
    message = session.samples(2)
    assert (message.state, message.command, message.move_seq) == ("ok", "stop", 1)
    assert bool(message.offer) == (scheme == "scan")


def test_scanning_needs_a_rest_class(model):
    with pytest.raises(InputError, match="no rest class"):
        Session(replace(model, classes=model.tasks), scheme="scan")


@pytest.mark.parametrize("latch", [False, True])
def test_a_clench_pauses_and_only_two_with_quiet_around_them_go_on(model, latch):
    session = Session(model, clench=True, latch=latch)
    session.controller.apply(Order.RESUME)
    session.move()
    assert session.clenches(0).paused_by == "clench"
    # A second straight after the first; one; three; and two too far apart.
    for gaps in ([3], [3], [0.6, 0.6, 3], [2.2, 3]):
        session.samples(0.5)
        assert session.clenches(*gaps).state == "paused"
    assert session.clenches(0.6, 0.5).state == "paused"
    assert session.samples(2).state == "ok"
    session.move()


def test_clenches_end_no_other_stop(model):
    session = Session(model, clench=True, latch=True)
    for stop in (lambda: session.controller.apply(Order.EMERGENCY_STOP), lambda: session.wait(1)):
        session.controller.apply(Order.RESUME)
        session.move()
        session.clenches(3)
        stop()
        message = session.clenches(0.6, 3)
        assert message.state == "paused" and message.paused_by != "clench"


def test_long_noise_and_two_tugs_resume_no_latched_service(model):
    session = Session(model, clench=True, latch=True)
    session.controller.apply(Order.RESUME)
    session.move()
    session.noisy(4)
    session.samples(3)
    assert session.clenches(0.6, 3).paused_by == "fault"


# What can happen, and the stop that it must leave behind under --latch --clench.
HAPPENINGS = {
    "pause": (lambda s: s.controller.apply(Order.PAUSE), {"person"}),
    "emergency": (lambda s: s.controller.apply(Order.EMERGENCY_STOP), {"emergency"}),
    "resume": (lambda s: s.controller.apply(Order.RESUME), set()),
    "silence": (lambda s: s.wait(0.5), {"fault"}),
    "no number": (lambda s: s.samples(0.1, value=np.nan), {"fault"}),
    "long noise": (lambda s: s.noisy(2.2), {"fault", "clench"}),
    "clench": (lambda s: s.clenches(1), {"clench"}),
    "two clenches": (lambda s: s.clenches(0.6, 0), {"clench"}),
    "imagining": (lambda s: s.samples(2, "left"), set()),
}


@given(st.lists(st.sampled_from(list(HAPPENINGS)), max_size=7), st.booleans())
@settings(max_examples=40)
def test_each_stop_holds_until_what_may_end_it(model, happenings, latch):
    session, held = Session(model, clench=True, latch=latch), {"start"} if latch else set()
    session.samples(3)
    for name in happenings:
        happen, stops = HAPPENINGS[name]
        start, before = len(session.messages), held
        happen(session)
        message = session.samples(2.5)
        if name == "resume":
            held = set()
        elif name == "two clenches" and "clench" in held:
            held = held - {"clench"}
        else:
            held = held | stops - (set() if latch else {"fault"})
        order = ["emergency", "person", "start", "fault", "clench"]
        assert message.paused_by == min(held, key=order.index, default=None)
        assert message.state == ("paused" if held else "ok")
        for each in session.messages[start:]:
            assert (each.paused_by is not None) == (each.state == "paused")
            assert not (before & held and (each.state == "ok" or each.command != "stop"))


@pytest.mark.parametrize("sensitivity", [-2.5, -3])
def test_the_lowest_sensitivity_still_gives_a_command(model, sensitivity):
    session = Session(model, sensitivity=sensitivity)
    session.samples(10)
    assert session.samples(5, "left").command == "left"


def test_the_map_sets_command_and_velocity(model):
    session = Session(model, map={"left": "forward"})
    session.samples(3)
    message = session.samples(3, "left")
    assert (message.intent, message.command, message.velocity[0]) == ("left", "forward", 0)
    assert 0.5 < message.velocity[1] <= 1
    for commands in ({"rest": "forward"}, {"elbow": "left"}):
        with pytest.raises(InputError, match="--map"):
            Session(model, map=commands)


def watched(arrivals):
    """A watchdog for 100 Hz, after one sample at each of `arrivals`."""
    watchdog = Watchdog()
    watchdog.expect(100)
    for time in arrivals:
        watchdog.feed(1, time, time)
    return watchdog


def test_late_samples_are_not_lost_ones(caplog):
    steady = np.arange(3000) / 100.02  # with a clock that drifts
    late = np.where((steady > 9) & (steady < 12.5), 12.5, steady)
    jitter = np.maximum.accumulate(late + np.random.default_rng(0).exponential(0.02, 3000))
    assert watched(jitter).wrong_rate is None
    assert not caplog.text
    assert watched(np.delete(steady, range(900, 1250))).wrong_rate is None
    assert caplog.messages == ["About 350 samples were lost."]


def test_a_loss_straight_after_a_late_sample_is_told_in_parts_that_add_up(caplog):
    steady = np.arange(2000) / 100
    late = 997  # so that it is the first of the period that starts at 10 s
    watched([*steady[:late], steady[late] + 0.07, *steady[late + 17 :]])
    assert caplog.messages == ["About 7 samples were lost.", "About 9 samples were lost."]


@pytest.mark.parametrize("true_rate", [55, 200])
def test_a_wrong_rate_is_reported_once(caplog, true_rate):
    watchdog = watched(np.arange(20 * true_rate) / true_rate)
    assert f"delivers about {true_rate}" in watchdog.wrong_rate
    assert caplog.text.count("declares") == 1


@pytest.mark.parametrize(("true_rate", "stops"), [(97.5, False), (104, False), (256, True)])
def test_the_true_rate_is_named_once_and_no_loss_is_blamed(caplog, true_rate, stops):
    taken = np.arange(60 * true_rate) / true_rate
    jitter = np.random.default_rng(0).exponential(0.005, len(taken))
    assert bool(watched(np.maximum.accumulate(taken + jitter)).wrong_rate) == stops
    [said] = caplog.messages
    assert float(said.split()[-1].rstrip(".")) == pytest.approx(true_rate, abs=0.5)
    assert "--rate" in said

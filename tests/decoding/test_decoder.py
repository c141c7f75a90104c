import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs
from scipy import signal as scipy_signal

from bci_online.acquisition.simulator import Participant
from bci_online.control.pipeline import Decisions, Pipeline, warm_up
from bci_online.decoding.alignment import Aligner
from bci_online.decoding.decoder import Decoder
from bci_online.decoding.features import CorrelationDimension
from bci_online.decoding.filters import FilterBank, band_pass, high_pass, notch
from bci_online.decoding.recipe import Alignment
from bci_online.decoding.resampling import LOBES, Resampler
from bci_online.decoding.spatial import csp, montage
from bci_online.errors import InputError


def eeg(rate=250):
    participant = Participant(rate=rate, seed=5)
    tasks = ["rest"] * 4 + ["left"] * 4 + ["rest"] * 3
    signal = np.hstack([participant.generate(rate, task) for task in tasks])
    signal[2, 9 * rate : 9 * rate + 3] = np.nan
    signal[6, : rate * 7 // 2] = 0  # done without, and taken back
    return signal


SIGNALS = {rate: eeg(rate) for rate in (250, 160, 512)}


def decide(model, rate, chunks):
    pipeline = Pipeline(model, rate)
    return Decisions(*map(np.concatenate, zip(*map(pipeline.push, chunks), strict=True)))


@given(st.sampled_from(list(SIGNALS)), st.lists(st.floats(0, 1), max_size=30))
def test_chunking_changes_nothing(model, rate, cuts):
    signal = SIGNALS[rate]
    whole = decide(model, rate, [signal])
    places = sorted(round(cut * signal.shape[1]) for cut in cuts + cuts[:3])  # some are empty
    for expected, found in zip(whole, decide(model, rate, np.hsplit(signal, places)), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-9)
    assert set(whole.intents) == {-1, 0}
    assert not whole.clean.all()


@pytest.mark.parametrize("rate", SIGNALS)
def test_each_decision_comes_with_the_sample_that_it_waited_for(model, rate):
    pipeline, count = Pipeline(model, rate), 0
    for _ in range(50):
        wanted = pipeline.wanted
        assert not len(pipeline.push(SIGNALS[rate][:, count : count + wanted - 1]).samples)
        count += wanted
        assert list(pipeline.push(SIGNALS[rate][:, count - 1 : count]).samples) == [count]


@given(st.lists(st.sampled_from([0, 0, 0, -3, 5]), min_size=1, max_size=8), st.booleans())
@settings(max_examples=10)
def test_live_decides_as_a_replay_does(model, extras, aligned):
    if not aligned:
        model = replace(model, recipe=structs.replace(model.recipe, alignment=None, tangent=None))
    signal, pipeline = SIGNALS[250], Pipeline(model)
    whole, extras = decide(model, 250, [signal]), itertools.cycle([0, *extras])
    while (count := pipeline.check.count) < whole.samples[-1] - 16:
        size = max(1, pipeline.wanted + next(extras))
        found = pipeline.push(signal[:, count : count + size]).probabilities
        pipeline.get_ready()
        made = np.flatnonzero((count < whole.samples) & (whole.samples <= count + size))
        assert np.allclose(found, whole.probabilities[made], atol=1e-9, equal_nan=True)
        if count + size in whole.samples:
            assert np.allclose(pipeline.decoder.gauges, whole.gauges[made[-1]], equal_nan=True)
            assert pipeline.clean == whole.clean[made[-1]]
            assert pipeline.evidence.intent == whole.intents[made[-1]]


def test_the_future_changes_nothing(model):
    changed = SIGNALS[250].copy()
    changed[:, 1500:] *= 2
    first, second = (decide(model, 250, [signal]) for signal in (SIGNALS[250], changed))
    past = first.samples <= 1500
    np.testing.assert_array_equal(first.probabilities[past], second.probabilities[past])
    assert not np.allclose(first.probabilities[~past][:20], second.probabilities[~past][:20])


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, -187500.0])
def test_a_bad_stretch_leaves_no_trace(model, value):
    participant = Participant(seed=2)
    clean = np.hstack([participant.generate(250, "rest") for _ in range(40)])
    spoilt = clean.copy()
    spoilt[1, 7000:7200] = value
    first, second = (decide(model, 250, [signal + 40_000]) for signal in (clean, spoilt))
    later = first.samples > 8000
    assert second.clean[later].all()
    assert np.abs(first.probabilities - second.probabilities)[later].mean() < 0.01


def test_a_recipe_that_is_too_slow_lowers_its_rate(model, caplog):
    assert warm_up(model) is model
    heavy = structs.replace(model.recipe, window=4.0, features=(CorrelationDimension(),))
    slowed = warm_up(replace(model, recipe=heavy))
    assert slowed.recipe.decisions_per_second < 32
    assert "a second" in caplog.text


@pytest.mark.parametrize("rate", [125, 160, 250, 2048])
def test_the_filters_are_those_that_scipy_designs(rate):
    def butter(order, hertz, kind):
        return scipy_signal.butter(order, hertz, kind, fs=rate, output="sos")

    pairs = [
        (band_pass(band, rate, order), butter(order, band, "bandpass"))
        for band in [(8, 13), (0.5, 45), (48, 52), (1, 0.49 * rate)]
        for order in range(1, 9)
    ]
    pairs += [(high_pass(hertz, rate), butter(2, hertz, "highpass")) for hertz in (0.1, 1, 40)]
    pairs += [
        (notch(hertz, rate, quality), np.concatenate(scipy_signal.iirnotch(hertz, quality, rate)))
        for hertz, quality in [(50, 30), (60, 4)]
    ]
    x = np.random.default_rng(0).normal(size=4 * rate)
    for ours, theirs in pairs:
        expected = scipy_signal.sosfilt(theirs, x)
        np.testing.assert_allclose(scipy_signal.sosfilt(ours, x), expected, atol=1e-8)


def test_catching_up_leaves_a_decoder_as_decoding_would(model):
    signal = np.nan_to_num(SIGNALS[250])
    clean = np.arange(signal.shape[1]) % 700 > 20
    whole, hurried = Decoder(model), Decoder(model)
    start = 12 * whole.block
    whole.push(signal[:, :start], clean[:start])
    hurried.catch_up(signal[:, :start], clean[:start])
    later = [decoder.push(signal[:, start:], clean[start:]) for decoder in (whole, hurried)]
    np.testing.assert_allclose(later[1].probabilities, later[0].probabilities, atol=1e-12)


def test_the_filter_bank_equals_scipys():
    cascades = [band_pass((8, 13), 250), np.vstack([notch(50, 250), band_pass((8, 30), 250, 3)])]
    x = np.random.default_rng(0).normal(size=(3, 500))
    expected = [scipy_signal.sosfilt(cascade, x) for cascade in cascades]
    np.testing.assert_allclose(FilterBank(cascades, 3)(x), expected, atol=1e-12)


@pytest.mark.parametrize(("source", "target"), [(125, 250), (1000, 250), (256, 160), (199.7, 128)])
def test_resampling_keeps_the_band_and_removes_what_would_fold_into_it(source, target):
    seconds = np.arange(round(4 * source)) / source
    folding = np.sin(2 * np.pi * (target - 20) * seconds) * (source > 2 * (target - 20))
    out, _ = Resampler(source, target, 1)((np.sin(2 * np.pi * 30 * seconds) + folding)[None])
    delayed = np.arange(out.shape[1]) / target - LOBES / min(source, target)
    np.testing.assert_allclose(out[0, 64:], np.sin(2 * np.pi * 30 * delayed)[64:], atol=0.01)


def test_csp_finds_the_source_that_differs_even_without_full_rank():
    mixing = montage("average", "abcd") @ np.random.default_rng(1).normal(size=(4, 3))
    first, second = ((mixing * power @ mixing.T)[None] for power in ([1, 1, 4], [4, 1, 1]))
    response = np.abs(csp(first, second, 2, 1e-9)[0] @ mixing)
    np.testing.assert_allclose(
        response / response.max(axis=1)[:, None], np.eye(3)[[0, 2]], atol=1e-4
    )


def test_the_laplacian_subtracts_the_nearest_four():
    channels = ["Cz", "C1", "C2", "FCz", "CPz", "FC1", "CP2"]
    np.testing.assert_allclose(montage("laplacian", channels)[0], [1] + [-0.25] * 4 + [0, 0])
    with pytest.raises(InputError, match="Ch9 have none"):
        montage("laplacian", [*channels, "Ch9"])


@pytest.mark.parametrize("day", [(1, 1), (5, 0.5), (0.2, 0.2)])
def test_the_alignment_learns_a_new_day(model, day):
    identity = np.eye(2)[None]
    tiny = replace(model, channels=("C3", "C4"), covariance=identity, spatial=identity)
    aligner, random = Aligner(tiny, Alignment(shrinkage=1e-6), 0.5), np.random.default_rng(0)
    for block in range(800):
        loudness = 1000 if block % 200 == 199 else 1  # an artifact that the check let through
        aligner.update(loudness * np.array(day)[:, None] * random.normal(size=(1, 2, 125)))
    np.testing.assert_allclose(aligner.filters[0].diagonal() * day, 1, atol=0.1)


@pytest.mark.parametrize(
    ("channels", "mu_below", "sizes", "disturbed"),
    [
        (3, 13, (0.15, 1, 1), False),  # a strong task
        (3, None, (0.15, 1, 1), True),
        (8, 13, (0.15, 1, 1), True),
        (3, 13, (8, 1, 1), True),  # closed eyes
        (3, 13, (1, 1, 8), True),  # chewing
        (3, 13, (1, 1, 0.15), True),  # the end of chewing that was learned
    ],
)
def test_on_few_channels_a_fall_of_mu_is_no_disturbance(
    model, channels, mu_below, sizes, disturbed
):
    filters = structs.replace(model.recipe.filters, bands=((8, 13), (13, 20), (20, 30)))
    identity = np.tile(np.eye(channels), (3, 1, 1))
    tiny = replace(model, recipe=structs.replace(model.recipe, filters=filters))
    tiny = replace(tiny, channels=model.channels[:channels], covariance=identity, spatial=identity)
    aligner, random = Aligner(tiny, Alignment(mu_below=mu_below), 0.5), np.random.default_rng(0)
    found = []
    for size in np.array([(1, 1, 1)] * 120 + [sizes] * 8):
        aligner.update(size[:, None, None] * random.normal(size=(3, channels, 125)))
        found.append(aligner.disturbed)
    assert not any(found[:120]) and any(found) == disturbed


def test_a_long_rest_gives_no_command_and_commands_can_then_be_held_and_repeated(model):
    participant, pipeline = Participant(seed=3), Pipeline(model)

    def held(seconds, task):
        signal = np.hstack([participant.generate(250, task) for _ in range(seconds)])
        return pipeline.push(signal).intents

    assert (held(300, "rest") == -1).all()
    assert (held(60, "left") == 0).mean() > 0.8
    for _ in range(10):
        assert held(3, "rest")[-1] == -1
        assert 0 in held(5, "left")


def resting(seconds, seed=3):
    participant = Participant(seed=seed)
    return np.hstack([participant.generate(250, "rest") for _ in range(seconds)])


@pytest.mark.parametrize("gain", [1 / 3, 1 / 2, 2])
def test_a_change_of_gain_leaves_rest_as_it_was(model, gain):
    signal = resting(150)
    gains = np.interp(np.arange(signal.shape[1]) / 250, [30, 90], [1, gain])
    plain, changed = (Pipeline(model).push(each) for each in (signal, gains * signal))
    assert (changed.intents >= 0).mean() < 0.01 and changed.clean.all()
    assert abs(np.nanmean((changed.probabilities - plain.probabilities)[:, -1])) < 0.1  # of rest


@pytest.mark.parametrize("seconds", [20, 150])
def test_chewing_gives_no_decision_and_its_end_no_command(model, seconds):
    signal, bout = resting(seconds + 80), slice(40 * 250, (40 + seconds) * 250)
    noise = np.random.default_rng(0).normal(size=signal[:, bout].shape)
    signal[:, bout] += 7 * model.levels[0, :, None] * noise  # three times the level, in the band
    found = Pipeline(model).push(signal)
    times = found.samples / 250
    assert not found.clean[(times > 42) & (times < 60)].any()
    assert found.clean[(times > 110) & (times < 40 + seconds)].all()  # what stays is learned
    assert (found.intents[times > 40 + seconds] == -1).all()
    assert found.clean[times > 55 + seconds].all()

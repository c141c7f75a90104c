import subprocess
import sys

import msgspec
import numpy as np
import pytest
from scipy.signal import lfilter

from bci_online import fractal
from bci_online.decoding.features import Autoregressive, Feature, Higuchi, Katz, Mfdfa

RATE, WINDOW = 100.0, 100
SIGNALS = np.random.default_rng(0).normal(size=(2, 3, 600)).cumsum(axis=-1)
LAST = np.array([600])
every_feature = pytest.mark.parametrize("kind", Feature.__args__)


@every_feature
@pytest.mark.parametrize("options", [{}, {"pairs": "dfd", "sub_window": 0.5}, {"pairs": "ds"}])
def test_a_window_gives_the_same_whatever_else_is_asked_for(kind, options):
    feature, ends = kind(**options), np.array([100, 101, 108, 108, 207, 450, 600])
    together = feature.compute(SIGNALS, ends, WINDOW, RATE)
    for row, end in zip(together, ends, strict=True):
        window = SIGNALS[..., end - WINDOW : end].copy()
        alone = feature.compute(window, np.array([WINDOW]), WINDOW, RATE)
        np.testing.assert_allclose(row, alone[0], rtol=0, atol=1e-12)
    assert together.std(axis=0).min() > 0
    assert feature.compute(SIGNALS, ends[:0], WINDOW, RATE).shape == (0, together.shape[1])


@every_feature
@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_features_are_finite(kind, scale):
    for signals in (SIGNALS * scale, np.full_like(SIGNALS, scale)):
        assert np.isfinite(kind().compute(signals, LAST, WINDOW, RATE)).all()


@every_feature
def test_the_shortest_window_gives_an_estimate_and_a_shorter_is_refused(kind):
    feature, smooth = kind(), np.sin(0.9 * np.arange(600.0)).reshape(1, 1, -1)
    feature.check(feature.shortest, RATE)
    assert feature.compute(smooth, LAST, feature.shortest, RATE).all()
    with pytest.raises(ValueError, match=r"`window` holds .* make it at least"):
        feature.check(feature.shortest - 1, RATE)


def test_katz_is_planar_with_its_time_step_given_per_second():
    window = SIGNALS[..., -WINDOW:]
    for feature, expected in [
        (Katz(time_scale=20, log=True), np.log(fractal.katz(window, 0.2) - 1)),
        (Katz(time_scale=0), fractal.katz(window)),
    ]:
        np.testing.assert_allclose(feature.compute(SIGNALS, LAST, WINDOW, RATE)[0], expected.flat)


@pytest.mark.parametrize("ends", [[99], [601], [300, 200, 400]])
def test_katz_never_reads_outside_the_signal(ends):
    with pytest.raises(ValueError, match="inside the signal"):
        Katz().compute(SIGNALS, np.array(ends), WINDOW, RATE)


def test_differential_and_time_dependent_features():
    def compute(**options):
        return Higuchi(**options).compute(SIGNALS, LAST, WINDOW, RATE)[0]

    window, first, second = SIGNALS[..., -WINDOW:], [0, 0, 1], [1, 2, 2]
    plain = fractal.higuchi(window)
    np.testing.assert_allclose(compute(pairs="dfd"), (plain[:, first] - plain[:, second]).flat)
    differences = window[:, first] - window[:, second]
    np.testing.assert_allclose(compute(pairs="ds"), fractal.higuchi(differences).flat)
    parts = np.stack([window[..., start : start + 30] for start in (20, 45, 70)], axis=2)
    np.testing.assert_allclose(compute(sub_window=0.3, sub_step=0.25), fractal.higuchi(parts).flat)


def test_autoregressive_coefficients_are_recovered():
    x = lfilter([1], [1, -1.2, 0.7, -0.2], np.random.default_rng(0).normal(size=(1, 1, 20_000)))
    found = Autoregressive(order=3).compute(x + 50, np.array([20_000]), 20_000, RATE)
    np.testing.assert_allclose(found, [[1.2, -0.7, 0.2]], atol=0.03)


def test_mfdfa_gives_each_order_or_their_mean():
    each = Mfdfa(q=(-2, 2), mean=False).compute(SIGNALS, LAST, WINDOW, RATE)
    mean = Mfdfa(q=(-2, 2)).compute(SIGNALS, LAST, WINDOW, RATE)
    np.testing.assert_allclose(each.reshape(6, 2).mean(axis=1), mean[0])


@pytest.mark.parametrize(
    ("table", "field"),
    [
        ({"estimator": "hurst"}, "estimator"),
        ({"estimator": "katz", "kmax": 3}, "kmax"),
        ({"estimator": "katz", "time_scale": float("nan")}, "time_scale"),
        ({"estimator": "higuchi", "kmax": 1}, "kmax"),
        ({"estimator": "dfa", "sub_step": 1}, "sub_step"),
        ({"estimator": "correlation_dimension", "radii": [1, 0.1]}, "radii"),
    ],
)
def test_a_bad_table_is_refused_with_its_field(table, field):
    with pytest.raises(msgspec.ValidationError, match=field):
        msgspec.convert(table, Feature)


def test_a_sub_window_must_fit():
    with pytest.raises(ValueError, match=r"`sub_window`.*at most 1 s"):
        Katz(sub_window=2).check(WINDOW, RATE)


def test_the_live_path_loads_no_fitting_library():
    code = (
        "import sys, bci_online.decoding.features, bci_online.decoding.classifiers;"
        "assert not {'sklearn', 'scipy.signal', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

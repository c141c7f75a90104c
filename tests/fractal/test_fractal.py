from importlib import import_module

import numpy as np
import pytest
from MFDFA import MFDFA

from bci_online import fractal
from bci_online.errors import InputError
from scripts.benchmarks.fractals import load_nolds
from scripts.papers import bias as known

CONSTANT = {
    "katz": 1,
    "higuchi": 1,
    "petrosian": 1,
    "rescaled_range": 1,
    "box_counting": 1,
    "critical_exponent": 1,
    "renyi": 0,
    "correlation_dimension": 0,
    "dfa": np.nan,
    "mfdfa": np.nan,
}
every_estimator = pytest.mark.parametrize("name", CONSTANT)


@pytest.fixture(scope="module")
def signals():
    """White noise, a walk far from zero, a tone in noise, and a walk with many equal samples."""
    noise = np.random.default_rng(0).normal(size=(4, 875))
    tone = np.sin(0.25 * np.arange(875)) + 0.1 * noise[2]
    return np.array([noise[0], 6e4 + noise[1].cumsum(), tone, (noise[3].cumsum() / 3).round()])


def test_the_public_surface():
    assert set(fractal.__all__) == {*CONSTANT, "multifractal_spectrum"}


@pytest.fixture(scope="module")
def antropy():
    return import_module("antropy")  # it compiles for seconds, which each worker need not do


@pytest.mark.parametrize(
    ("ours", "theirs", "options"),
    [
        ("katz", "katz_fd", {}),
        ("petrosian", "petrosian_fd", {}),
        ("higuchi", "higuchi_fd", {}),
        ("higuchi", "higuchi_fd", {"kmax": 17}),
        ("dfa", "detrended_fluctuation", {}),
    ],
)
@pytest.mark.parametrize("samples", [128, 875])
def test_equals_antropy(antropy, ours, theirs, options, signals, samples):
    x = signals[1:, :samples].copy()
    expected = [getattr(antropy, theirs)(row, **options) for row in x]
    np.testing.assert_allclose(getattr(fractal, ours)(x, **options), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("samples", "kmax"), [(4, 2), (13, 6), (2053, 3), (2070, 10), (9001, 23)])
def test_higuchi_equals_antropy_on_the_shortest_series_and_across_blocks(antropy, samples, kmax):
    x = np.random.default_rng(0).normal(size=(3, samples)).cumsum(axis=1)
    theirs = [antropy.higuchi_fd(row, kmax) for row in x]
    np.testing.assert_allclose(fractal.higuchi(x, kmax), theirs, rtol=0, atol=1e-6)


def their_exponents(x, q, scales):
    _, fluctuations = MFDFA(x, lag=scales, q=np.array(q), order=1)
    return np.polyfit(np.log(scales), np.log(fluctuations), 1)[0]


def test_fluctuation_analysis_equals_the_mfdfa_package(signals):
    q, scales, dividing = [-5, -2.5, -1, 0.5, 2, 5], np.array([4, 9, 30, 200]), np.array([5, 7, 35])
    for x in signals[:3]:
        assert fractal.mfdfa(x, q, scales) == pytest.approx(their_exponents(x, q, scales), abs=1e-6)
        assert fractal.dfa(x, dividing) == pytest.approx(their_exponents(x, 2, dividing)[0])
        assert fractal.mfdfa(x, 0) == pytest.approx(fractal.mfdfa(x, [-1e-3, 1e-3]).mean(), 1e-4)


def test_flat_stretches_do_not_swamp_negative_orders(signals):
    assert 0.5 < fractal.mfdfa(signals[3], -5) < 2


def test_the_spectrum_of_a_binomial_cascade_has_its_known_width():
    ones = np.bitwise_count(np.arange(2**14)).astype(int)
    cascade = 0.75**ones * 0.25 ** (14 - ones)
    strength, dimension = fractal.multifractal_spectrum(cascade, scales=2 ** np.arange(5, 12))
    assert strength[0] - strength[-1] == pytest.approx(np.log2(3), abs=0.05)
    assert dimension.max() == dimension[5] == 1


def test_the_correlation_dimension_follows_its_definition_and_nolds(signals):
    x, radii = signals[2, :400], np.geomspace(0.3, 1, 8)
    states = np.stack([x[:-10], x[5:-5], x[10:]], axis=1)
    distances = np.linalg.norm(states[:, None] - states, axis=2)[np.triu_indices(len(states), 8)]
    pairs = (distances[:, None] <= radii * x.std()).sum(axis=0)
    slope = np.polyfit(np.log(radii), np.log(pairs), 1)[0]
    assert fractal.correlation_dimension(x, 3, 5, radii, theiler=7) == pytest.approx(slope)
    theirs = load_nolds().corr_dim(x, 3, lag=5, rvals=radii * x.std(), fit="poly")
    # nolds counts each state as its own neighbour, which flattens the slope a little.
    assert fractal.correlation_dimension(x, 3, 5, radii) == pytest.approx(theirs, abs=0.15)


def test_planar_katz_follows_its_definition_and_sees_amplitude(signals):
    x, dt = signals[2], 0.1
    length = np.hypot(dt, np.diff(x)).sum()
    width = np.hypot(dt * np.arange(len(x)), x - x[0]).max()
    assert fractal.katz(x, dt) == pytest.approx(np.log(874) / np.log(874 * width / length))
    assert fractal.katz(x / 2, dt) < fractal.katz(x, dt)


def test_renyi_at_one_resolution():
    x = [0, 0, 0, 0, 0, 0, 1, 1]
    assert fractal.renyi(x, 2, (1, 4)) == pytest.approx(-np.log(9 / 16 + 1 / 16) / np.log(4))
    assert fractal.renyi(x, 1, (1, 4)) == pytest.approx(fractal.renyi(x, 1.0001, (1, 4)), 1e-3)


@pytest.mark.parametrize("hurst", [0.3, 0.4, 0.5, 0.6, 0.7, 0.8])
def test_fractional_brownian_motion(hurst):
    x = known.fractional_motion(hurst, 1024, 15)
    assert fractal.dfa(x).mean() == pytest.approx(hurst + 1, abs=0.05)
    assert fractal.critical_exponent(x).mean() == pytest.approx(2 - hurst, abs=0.08)
    assert fractal.higuchi(x).mean() == pytest.approx(2 - hurst, abs=0.03)
    assert fractal.rescaled_range(np.diff(x)).mean() == pytest.approx(2 - hurst, abs=0.15)
    assert fractal.box_counting(x).mean() == pytest.approx(2 - hurst, abs=0.25)


def test_attractors_and_sets_of_known_dimension():
    for label, true, estimated in known.attractors():
        assert estimated == pytest.approx(true, abs=0.12), label


@pytest.mark.parametrize("name", ["katz", "higuchi", "petrosian", "box_counting"])
def test_a_line_has_dimension_one(name):
    assert getattr(fractal, name)(0.3 * np.arange(500)) == pytest.approx(1, abs=0.01)


@every_estimator
def test_any_array_gives_what_its_series_give_alone(name):
    estimate = getattr(fractal, name)
    x = np.random.default_rng(1).integers(-99, 99, size=(3, 2, 200)).cumsum(axis=-1)
    expected = [[estimate(series.tolist()) for series in group] for group in x]
    assert isinstance(expected[0][0], float) and np.isfinite(expected).all()
    frozen = x.astype(float)
    frozen.flags.writeable = False
    strided = x.astype(float).repeat(2, axis=-1)[..., ::2]
    for kind in (
        x.astype(np.int16),
        x.astype("f4"),
        x.astype(">f8"),
        x.T.copy().T,
        frozen,
        strided,
    ):
        np.testing.assert_allclose(estimate(kind), expected, rtol=1e-12)
    assert estimate(x[:0]).shape == (0, 2)


@every_estimator
def test_the_unit_does_not_matter(name, signals):
    estimate = getattr(fractal, name)
    np.testing.assert_allclose(estimate(signals[:3] * 1e-6), estimate(signals[:3]), rtol=1e-5)


@every_estimator
def test_constant_short_and_non_finite_series(name, signals):
    estimate = getattr(fractal, name)
    np.testing.assert_allclose(estimate(np.full(300, 0.1)), CONSTANT[name], atol=1e-9)
    assert all(np.isnan(estimate(signals[1, :samples])) for samples in range(3))
    assert all(estimate(signals[:, :samples]).shape == (4,) for samples in range(45))
    for value in (np.nan, np.inf, -np.inf):
        x = np.tile(signals[2, :301], (5, 1))
        x[range(4), [0, 150, 299, 300]] = value
        np.testing.assert_allclose(estimate(x), [np.nan] * 4 + [estimate(x[4])])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("katz", {"dt": 0}),
        ("higuchi", {"kmax": 1}),
        ("higuchi", {"kmax": 2.5}),
        ("renyi", {"q": -1}),
        ("renyi", {"bins": [0, 4]}),
        ("box_counting", {"sizes": [4]}),
        ("dfa", {"scales": [4.2, 4.4]}),
        ("dfa", {"scales": [4, np.nan]}),
        ("mfdfa", {"q": np.nan}),
        ("multifractal_spectrum", {"q": [2, 1, 0]}),
        ("correlation_dimension", {"delay": 0}),
        ("correlation_dimension", {"radii": [-1, 1]}),
    ],
)
def test_a_bad_option_is_named(name, options, signals):
    with pytest.raises(InputError, match=f"^{next(iter(options))} is"):
        getattr(fractal, name)(signals, **options)


@pytest.mark.parametrize("x", [3.0, ["a", "b", "c"], np.ones(9, dtype=complex)])
def test_what_is_no_series_is_refused(x):
    with pytest.raises(InputError, match="real numbers"):
        fractal.katz(x)

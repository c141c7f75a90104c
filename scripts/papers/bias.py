"""Measure each estimator's bias on signals of known dimension, and print it as Markdown."""

import numpy as np
from scipy.integrate import solve_ivp

from bci_online import fractal
from scripts.benchmarks.tables import print_table

HURST = (0.3, 0.5, 0.8)


def fractional_noise(hurst: float, samples: int, count: int, seed: int = 0) -> np.ndarray:
    """Exact fractional Gaussian noise (count, samples), by Davies and Harte's embedding."""
    k = np.arange(samples + 1.0)
    covariance = ((k + 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + abs(k - 1) ** (2 * hurst)) / 2
    power = np.fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    real, imaginary = np.random.default_rng(seed).normal(size=(2, count, 2 * samples))
    return np.fft.fft(np.sqrt(power / (2 * samples)) * (real + 1j * imaginary)).real[:, :samples]


def fractional_motion(hurst: float, samples: int, count: int, seed: int = 0) -> np.ndarray:
    return fractional_noise(hurst, samples, count, seed).cumsum(axis=1)


def weierstrass(hurst: float, samples: int, count: int) -> np.ndarray:
    """Cosines a factor of 1.5 apart, with random phases, down to far below the sample spacing."""
    cycles = 1.5 ** np.arange(-4, 40)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (count, 1, len(cycles)))
    time = np.arange(samples)[:, None] / samples
    return np.cos(2 * np.pi * cycles * time + phases) @ cycles**-hurst


def henon(samples: int) -> np.ndarray:
    x = [0.1, 0.1]
    for _ in range(samples + 100):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[-samples:])


def lorenz(samples: int, step: float = 0.05) -> np.ndarray:
    def flow(_, state):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    times = 10 + step * np.arange(samples)
    return solve_ivp(flow, (0, times[-1]), (1, 1, 1), t_eval=times, rtol=1e-6).y[0]


def cantor(samples: int) -> np.ndarray:
    """Points drawn from the middle-thirds set."""
    return 2 * np.random.default_rng(0).integers(2, size=(samples, 20)) @ 3.0 ** -np.arange(1, 21)


# Each as a dimension of the graph, whose true value is 2 - H.
GRAPH_DIMENSIONS = {
    "`higuchi`": fractal.higuchi,
    "`critical_exponent`": fractal.critical_exponent,
    "3 − `dfa`": lambda x: 3 - fractal.dfa(x),
    "3 − `mfdfa`": lambda x: 3 - fractal.mfdfa(x),
    "`rescaled_range` of the steps": lambda x: fractal.rescaled_range(np.diff(x)),
    "`box_counting`": fractal.box_counting,
    "`katz`": fractal.katz,
    "`katz`, `dt=1`, unit steps": lambda x: fractal.katz(x / np.diff(x).std(), dt=1),
    "`petrosian`": fractal.petrosian,
}


def attractors(samples: int = 4000) -> list[tuple[str, float, float]]:
    """What was estimated, its accepted value, and the estimate."""
    correlation = fractal.correlation_dimension
    uniform = np.random.default_rng(0).random(samples)
    return [
        ("`correlation_dimension`, sine", 1.0, correlation(np.sin(0.3 * np.arange(samples)))),
        ("`correlation_dimension`, Hénon map", 1.21, correlation(henon(samples))),
        (
            "`correlation_dimension(x, 5, 3, theiler=10)`, Lorenz system at steps of 0.05",
            2.05,
            correlation(lorenz(samples), 5, 3, theiler=10),
        ),
        ("`renyi`, uniform noise", 1.0, fractal.renyi(uniform)),
        ("`renyi`, Cantor set", np.log(2) / np.log(3), fractal.renyi(cantor(samples))),
    ]


def main(samples: int = 1024, count: int = 100) -> None:
    kinds = {"fBm": fractional_motion, "Weierstrass": weierstrass}
    signals = {(name, h): make(h, samples, count) for name, make in kinds.items() for h in HURST}
    rows = []
    for label, estimate in GRAPH_DIMENSIONS.items():
        errors = [estimate(x) - (2 - h) for (_, h), x in signals.items()]
        rows.append([label, *(f"{e.mean():+.2f} ± {e.std():.2f}" for e in errors)])
    print_table(["Estimate", *(f"{name}, D = {2 - h:g}" for name, h in signals)], rows)
    rows = [[label, f"{true:.2f}", f"{found:.2f}"] for label, true, found in attractors()]
    print_table(["Estimate and signal", "True", "Estimated"], rows)


if __name__ == "__main__":
    main()

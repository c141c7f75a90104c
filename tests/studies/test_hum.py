"""A baseline that hum defeats would make any recipe look good."""

from dataclasses import replace

import numpy as np
import pytest

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.recipe import load_recipe
from bci_online.storage import bundled
from bci_online.training.train import train

RECIPES = [
    path.stem
    for path in sorted(bundled("models").glob("*.toml"))
    if "[filters]" in path.read_text()
]


def humming(hertz):
    recording = Simulator(tasks=("left", "right")).record(10)
    seconds = np.arange(recording.signal.shape[1]) / recording.rate
    return replace(recording, signal=recording.signal + 2000 * np.sin(2 * np.pi * hertz * seconds))


@pytest.mark.parametrize("hertz", [50, 60])
def test_the_baseline_trains_through_hum(hertz):
    result = train([humming(hertz)], load_recipe("log-variance"))
    assert result.replay.clean.mean() > 0.9 and result.scores.accuracy > 0.8


@pytest.mark.parametrize("name", RECIPES)
def test_each_bundled_recipe_notches_both_mains(name):
    assert load_recipe(name).filters.notches == (50, 60)

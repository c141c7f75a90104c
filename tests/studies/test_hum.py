"""A baseline that hum defeats would make any recipe look good."""

from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.recipe import load_recipe
from bci_online.errors import InputError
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


@pytest.mark.parametrize("notches", [(), (60.0,)])
def test_a_recipe_without_the_notch_is_blamed_and_not_the_channels(notches):
    recipe = load_recipe("log-variance")
    recipe = structs.replace(recipe, filters=structs.replace(recipe.filters, notches=notches))
    with pytest.raises(InputError, match=r"mains hum.*notches = \[50, 60\]") as raised:
        train([humming(50)], recipe)
    assert "--channels" not in str(raised.value)

"""Rebuilds models/simulator.bci, the model that `bci-online demo` uses."""

from pathlib import Path

from bci_online.acquisition.simulator import Simulator
from bci_online.decoding.model_file import save_model
from bci_online.decoding.recipe import load_recipe
from bci_online.training.train import train

MODEL = Path(__file__).parents[2] / "models" / "simulator.bci"


def main():
    """A model of four tasks, from seeds that the demo does not use."""
    recordings = [Simulator(seed=seed).record(trials=24) for seed in range(1000, 1005)]
    result = train(recordings, load_recipe(), false_per_minute=0.45)
    save_model(result.model, MODEL)
    print(result.scores, result.model.thresholds, sep="\n")


if __name__ == "__main__":
    main()

import numpy as np

from bci_online.acquisition.source import Chunk, Connected
from bci_online.coaching.history import lineage_of, load_history, new_round
from bci_online.decoding.model_file import load_model
from bci_online.recordings.about import About
from bci_online.service.files import Recorder


def write_simulated(path, simulator, trials):
    return write_recording(path, simulator.record(trials), source="simulator")


def write_recording(path, recording, about=None, source="amplifier"):
    """In our own format, without waiting for it."""
    recorder = Recorder(path, replayed=recording, about=about)
    recorder.connect(Connected(source, recording.rate, recording.channels))
    recorder.samples(Chunk(recording.signal, np.zeros(recording.signal.shape[1])))
    recorder.close()
    return path


def write_round(model, recording, kind="practice", **about):
    """As `practice` leaves it for the file `model`."""
    lineage = lineage_of(load_model(model), load_history(model))
    about = About(kind=kind, model=lineage, **{"live": True} | about)
    return write_recording(new_round(model, kind), recording, about)

import numpy as np

from bci_online.acquisition.source import Chunk, Connected
from bci_online.service.files import Recorder


def write_simulated(path, simulator, trials):
    """A recording of our own format, without waiting for it."""
    recording = simulator.record(trials)
    recorder = Recorder(path, replayed=recording)
    recorder.connect(Connected("simulator", recording.rate, recording.channels))
    recorder.samples(Chunk(recording.signal, np.zeros(recording.signal.shape[1])))
    recorder.close()
    return path

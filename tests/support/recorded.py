import numpy as np

from bci_online.acquisition.source import Chunk, Connected
from bci_online.service.files import Recorder


def write_simulated(path, simulator, trials):
    return write_recording(path, simulator.record(trials))


def write_recording(path, recording):
    """In our own format, without waiting for it."""
    recorder = Recorder(path, replayed=recording)
    recorder.connect(Connected("simulator", recording.rate, recording.channels))
    recorder.samples(Chunk(recording.signal, np.zeros(recording.signal.shape[1])))
    recorder.close()
    return path

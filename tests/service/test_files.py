from dataclasses import replace

import numpy as np

from bci_online.acquisition.simulator import Simulator
from bci_online.acquisition.source import Chunk, Connected
from bci_online.recordings.read import read_recording
from bci_online.service.files import Recorder


def test_a_recorded_replay_keeps_the_trials_that_have_no_label(tmp_path):
    original = Simulator().record(4)
    first, second, *others = original.trials
    original = replace(original, trials=(first, replace(second, label=None), *others))
    recorder = Recorder(tmp_path / "again.xdf", replayed=original)
    recorder.connect(Connected("file", original.rate, original.channels))
    recorder.samples(Chunk(original.signal, np.zeros(original.signal.shape[1])))
    recorder.close()
    assert read_recording(tmp_path / "again.xdf").trials == original.trials

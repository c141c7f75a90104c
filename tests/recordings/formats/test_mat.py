import numpy as np
import pytest

from bci_online.eeg.electrodes import GRAZ_2A
from bci_online.eeg.recording import Reading, Trial
from bci_online.errors import InputError
from bci_online.recordings.read import read_recording
from tests.support.files import NAMES, cues, eeg, structs, write_eeglab, write_mat, write_mat_73


def trials(count, channels, samples):
    return eeg(count * channels, samples).reshape(count, channels, samples)


def cell(*items):
    array = np.empty(len(items), object)
    for i, item in enumerate(items):
        array[i] = item
    return array


def test_graz_2003_gives_training_trials_or_with_labels_test_trials(tmp_path):
    x = trials(6, 3, 1152) / 1e4
    path = write_mat(tmp_path / "a.mat", x_train=x[:4].T, y_train=[1, 2, 2, 1], x_test=x[4:].T)
    training = read_recording(path)
    np.testing.assert_array_equal(training.signal, np.hstack(x[:4]))
    assert (training.rate, training.channels, training.cut_out) == (128, NAMES, True)
    assert training.trials[:2] == (Trial(384, "left", 6.0), Trial(1536, "right", 6.0))
    test = read_recording(path, labels=write_mat(tmp_path / "y.mat", y_test=[2, 1]))
    np.testing.assert_array_equal(test.signal, np.hstack(x[4:]))
    assert cues(test) == [(384, "right"), (1536, "left")]


def test_the_2a_and_2b_excerpts(tmp_path):
    a = read_recording(write_mat(tmp_path / "a.mat", X=trials(2, 22, 500), y=[3, 4], fs=250))
    assert (a.channels, a.span) == (GRAZ_2A, (0.5, 2.5))
    assert a.trials == (Trial(-125, "feet", 2.5), Trial(375, "tongue", 2.5))
    b = read_recording(write_mat(tmp_path / "b.mat", data=trials(2, 3, 1000).T, label=[2, 1]))
    assert (b.channels, b.rate, cues(b)) == (NAMES, 250, [(0, "right"), (1000, "left")])
    with pytest.raises(InputError, match=r"0\.5 to 2\.5 s after the cue.*--span"):
        read_recording(tmp_path / "a.mat", Reading(span=(0.5, 4.0)))


@pytest.mark.parametrize("as_structs", [False, True])
@pytest.mark.parametrize(("count", "names", "delay"), [(25, GRAZ_2A, 500), (6, NAMES, 750)])
def test_bnci_horizon(count, names, delay, as_structs, tmp_path):
    signal, none = eeg(count, 5000), np.empty((0, 0))
    runs = {
        "X": [signal[:, :1000].T, signal[:, 1000:].T],
        "trial": [none, [[1], [2001]]],
        "y": [none, [[2], [1]]],
        "fs": [250, 250],
        "classes": [cell("left hand", "right hand")] * 2,
        "artifacts": [none, [[0], [1]]],
    }
    data = cell(*({key: values[i] for key, values in runs.items()} for i in range(2)))
    if as_structs:
        data = structs(**runs)
    recording = read_recording(write_mat(tmp_path / "A01T.mat", data=data))
    np.testing.assert_array_equal(recording.signal, signal[:-3])
    assert (recording.channels, recording.rate, recording.gaps) == (names, 250, (1000,))
    assert cues(recording) == [(1000 + delay, "right"), (3000 + delay, None)]


def test_berlin_with_its_true_labels(tmp_path):
    counts = (eeg() * 8).astype(np.int16)
    marks = {"pos": [11, 201, 401], "y": [2, 1, np.nan], "className": cell("right", "foot")}
    path = write_mat(
        tmp_path / "a.mat", cnt=counts.T, mrk=marks, nfo={"fs": 100, "clab": cell(*NAMES)}
    )
    recording = read_recording(path)
    np.testing.assert_allclose(recording.signal, counts / 10)
    assert cues(recording) == [(10, "feet"), (200, "right"), (400, None)]
    labels = write_mat(tmp_path / "y.mat", true_y=[2, 1, 2], test_idx=[3, 4])
    assert cues(read_recording(path, labels=labels)) == [(10, None), (200, None), (400, "feet")]


def test_berlin_with_classes_of_minus_one_and_one(tmp_path):
    info = {"fs": 100, "clab": cell(*NAMES), "classes": cell("left", "foot")}
    marks = {"pos": [11, 201], "y": [1, -1]}
    path = write_mat(tmp_path / "a.mat", cnt=(eeg().T * 8).astype(np.int16), mrk=marks, nfo=info)
    assert cues(read_recording(path)) == [(10, "feet"), (200, "left")]


def test_openvibes_export(tmp_path):
    stims = [[1.0, 769, 0], [4.0, 800, 0]]
    variables = {"samples": eeg().T, "samplingFreq": 128, "channelNames": cell(*NAMES)}
    recording = read_recording(write_mat(tmp_path / "a.mat", stims=stims, **variables))
    assert (recording.channels, recording.trials) == (NAMES, (Trial(128, "left", 3.0),))


def test_fieldtrip_trials(tmp_path):
    x, time = trials(2, 3, 384), np.arange(384) / 128 - 1
    data = {
        "trial": cell(*x),
        "time": cell(time, time),
        "label": cell(*NAMES),
        "trialinfo": [770, 769],
    }
    recording = read_recording(write_mat(tmp_path / "a.mat", data=data))
    np.testing.assert_array_equal(recording.signal, np.hstack(x))
    assert recording.trials == (Trial(128, "right", 2.0), Trial(512, "left", 2.0))


@pytest.mark.parametrize("write", [write_mat, write_mat_73])
@pytest.mark.parametrize("array", [eeg(), eeg().T])
def test_a_plain_array_either_way_round(write, array, tmp_path):
    recording = read_recording(write(tmp_path / "a.mat", eeg=array, Fs=200))
    np.testing.assert_array_equal(recording.signal, eeg())
    assert (recording.rate, recording.channels) == (200, ("Ch1", "Ch2", "Ch3"))


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (0, 2, 1)])
def test_plain_trials_in_any_order_of_axes(axes, tmp_path):
    x = trials(4, 3, 256)
    path = write_mat(tmp_path / "a.mat", epochs=x.transpose(axes), y=[1, 2, 2, 1])
    with pytest.raises(InputError, match=r"--rate.*--cue-at.*--names.*--unit.*--events"):
        read_recording(path)
    recording = read_recording(path, Reading(rate=128.0, cue_at=0.5, events={"1": "a", "2": "b"}))
    np.testing.assert_array_equal(recording.signal, np.hstack(x))
    assert (cues(recording)[:2], recording.span) == ([(64, "a"), (320, "b")], (0.5, 1.5))


def test_unclear_axes_and_files_without_a_signal_are_refused(tmp_path):
    with pytest.raises(InputError, match="which axis"):
        read_recording(write_mat(tmp_path / "a.mat", x=trials(4, 3, 256).transpose(0, 2, 1)))
    with pytest.raises(InputError, match=r"y_test.*--labels"):
        read_recording(write_mat(tmp_path / "a.mat", y_test=[1, 2]))


def test_eeglab_epochs(tmp_path):
    x, events = trials(2, 3, 384), [(128, "left"), (200, "blink"), (512, "right")]
    path = write_eeglab(
        tmp_path / "a.set", x.transpose(1, 2, 0), events=events, apart=True, xmin=-1
    )
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.signal, np.hstack(x))
    assert (recording.cut_out, cues(recording)) == (True, [(128, "left"), (512, "right")])


def test_eeglab_agrees_with_mne_and_a_boundary_is_a_gap(tmp_path):
    import mne

    path = write_eeglab(
        tmp_path / "a.set", eeg(), events=[(128, "left"), (299.5, "boundary")], apart=True
    )
    recording, raw = read_recording(path), mne.io.read_raw_eeglab(path, verbose="error")
    np.testing.assert_allclose(recording.signal, raw.get_data() * 1e6)
    assert (recording.trials[0].cue, recording.gaps) == (raw.annotations.onset[0] * 128, (300,))
    path.with_suffix(".fdt").unlink()
    with pytest.raises(InputError, match=r"a\.fdt"):
        read_recording(path)

import numpy as np
import pytest

from bci_online.eeg.channels import choose_channels
from bci_online.eeg.electrodes import canonical, is_electrode, positions
from bci_online.eeg.recording import Reading
from bci_online.errors import InputError

CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
MODEL = Reading(channels=("C3", "Cz", "C4"))


def select_channels(*arguments, **options):
    return choose_channels(*arguments, **options)[:2]


@pytest.mark.parametrize(
    "name", ["c3", "C3..", "EEG C3", "EEG:C3", "EEG-C3", "EEG C3-REF", "C3-A2"]
)
def test_spellings_of_one_electrode_match(name):
    assert canonical(name) == "C3"


def test_old_names_match_and_different_channels_do_not():
    assert [canonical(name) for name in ("t3", "T4", "T5", "T6")] == ["T7", "T8", "P7", "P8"]
    assert len({canonical(name) for name in ("C3", "C3-P3", "C3h", "FC3", "Ch3")}) == 5


def test_only_eeg_is_picked_by_default():
    others = ["Timestamp", "Counter", "Interpolate", "ACC_X", "Right AUX", "EOG:ch01", "STI 014"]
    labels = [*others, "FCZ", "T7", "EXG1", "Status", "X"]
    assert select_channels(labels, Reading(), types=[""] * 11 + ["ECG"]) == ([7, 8], ("FCz", "T7"))


def test_of_many_the_22_around_the_motor_cortex_are_picked():
    sides = ("5", "3", "1", "z", "2", "4", "6")
    motor = [row + side for row in ("FC", "C", "CP") for side in sides]
    labels = ["Fp1", "Fz", "T7", "T8", "F3", *motor, "Pz", "O1"]
    assert select_channels(labels, Reading())[1] == ("Fz", *motor)


def test_unnamed_and_twin_channels_are_told_apart():
    assert select_channels(["", "F1", "f1", ""], Reading())[1] == ("Ch1", "F1", "F1#3", "Ch4")


@pytest.mark.parametrize(
    ("labels", "reading", "indices"),
    [
        (["", "", ""], Reading(names=("c3", "cz", "c4")), [0, 1, 2]),
        (["Counter", "", "", ""], Reading(names=("C3", "Cz", "C4")), [1, 2, 3]),
        (["", "", "", ""], Reading(names=("EOG", "C3", "Cz", "C4")), [1, 2, 3]),
        (CYTON, Reading(channels=("6", "1-2"), names=("C3", "Cz", "C4")), [5, 0, 1]),
        (CYTON, Reading(channels=("C4", "o1", "C3"), names=("C3", "Cz", "C4")), [3, 6, 2]),
    ],
)
def test_names_may_name_all_the_eeg_or_the_picked(labels, reading, indices):
    assert select_channels(labels, reading) == (indices, ("C3", "Cz", "C4"))


@pytest.mark.parametrize(
    ("reading", "words"),
    [
        (Reading(channels=("Cz",)), "no channel Cz.*Fp1"),
        (Reading(channels=("0",)), "1 to 8"),
        (Reading(channels=("1-999999999",)), "1 to 8"),
        (Reading(channels=("C3", "3")), "C3 twice"),
        (Reading(names=("a", "b")), "2 names.*8 channels"),
    ],
)
def test_a_wrong_choice_is_explained(reading, words):
    with pytest.raises(InputError, match=words):
        select_channels(CYTON, reading)


def test_a_models_channels_are_found_in_its_order():
    labels = ["EEG C4-REF", "Pz", "CZ", "C3.."]
    assert select_channels(labels, Reading(), MODEL) == ([3, 2, 0], MODEL.channels)
    typed = Reading(channels=("C4", "Cz", "C3"))
    assert select_channels(labels, typed, MODEL) == ([3, 2, 0], MODEL.channels)


def test_a_models_missing_channel_is_named_with_the_remedies():
    with pytest.raises(InputError, match=r"missing: Cz\..*Fp1.*--names.*--channels"):
        select_channels(CYTON, Reading(), MODEL)


def test_typed_channels_stand_in_by_position_with_a_note():
    choice = choose_channels(CYTON, Reading(channels=("P7", "O1", "P8")), MODEL)
    assert (choice.indices, choice.names) == ([4, 6, 5], MODEL.channels)
    assert "O1 for Cz" in choice.notes[0]


def test_a_remembered_number_matches_only_an_unnamed_source():
    model = Reading(channels=("Ch3", "Ch1"))
    assert select_channels(["EEG 1", "EEG 2", "EEG 3"], Reading(), model)[0] == [2, 0]
    with pytest.raises(InputError, match="Ch3"):
        select_channels(CYTON, Reading(), model)


def test_remembered_names_replace_defaults_and_the_labels_they_replaced_but_no_others():
    model = choose_channels(CYTON, Reading(channels=("1-2",), names=("C3", "C4"))).reading
    other = ("F3", "F4", *CYTON[2:])
    assert select_channels(CYTON, Reading(), model)[0] == [0, 1]
    assert select_channels(other, Reading(), model, default_labels=True)[0] == [0, 1]
    assert select_channels(other, Reading(), model)[0] == [2, 3]


def test_positions_have_the_nose_up_and_the_right_to_the_right():
    places = positions(["Cz", "C4", "T3", "Fpz", "Ch1"])
    np.testing.assert_allclose(places[:4], [[0, 0], [0.4, 0], [-0.8, 0], [0, 0.8]], atol=0.01)
    assert np.isnan(places[4]).all()


def test_every_electrode_of_the_10_5_system_is_known():
    from mne.channels import make_standard_montage

    names = make_standard_montage("spherical_1005").ch_names
    assert len(names) > 300 and all(map(is_electrode, names))


CAP = [f"{row}{n}" for row in "ABC" for n in range(1, 13)]


@pytest.mark.parametrize(
    ("labels", "types", "left_out"),
    [
        (["FCC3h", "CCP4h", "M1", "C3-P3", "Belt", "X3"], None, ["Belt", "X3"]),
        (["C3", "C4", "LH", "RH", "Photic"], ["EEG"] * 5, ["LH", "RH", "Photic"]),
        (["A1", "B1", "Odd", "Lead"], ["EEG", "EEG", "EEG", "EXG"], ["Lead"]),
        (["C3", "C4", "Cz"], ["EEG", "EEG", "EMG"], ["Cz"]),
        ([*CAP, "EX1", "Jaw"], None, ["EX1", "Jaw"]),
    ],
)
def test_types_or_names_say_what_is_eeg_and_the_rest_is_named(labels, types, left_out):
    choice = choose_channels(labels, Reading(), types=types, all_eeg=True)
    assert list(choice.unused) == left_out
    assert ", ".join(left_out) in choice.notes[0]
    model = Reading(channels=(labels[0], left_out[0]))
    assert select_channels(labels, Reading(), model, types)[1] == model.channels


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_where_nothing_says_the_values_tell_and_bad_electrodes_stay(unit):
    noise, steps = np.random.default_rng(0).normal(0, 15, (9, 2000)), np.arange(2000)
    railed = np.where(steps > 300, 187_500, noise[2])
    electrodes = [noise[0], noise[1] + 60_000, railed, np.zeros(2000), noise[3] * 8, noise[4] / 2]
    others = [
        steps * 3.90625 % 1000,  # milliseconds within the second
        1 + noise[5] / 2000,  # acceleration in g
        np.repeat(noise[6, :200], 10),  # a slower sensor
        noise[7] > 0,
        np.full(2000, 100 / unit),  # a battery
        (steps % 500 == 7) * 769,
    ]
    signal = np.vstack([*electrodes, *others]) * unit
    choice = choose_channels([""] * 12, Reading(), look=lambda picks: (signal[picks], 250))
    assert choice.indices == [0, 1, 2, 3, 4, 5]
    assert "Ch8 (far too faint)" in choice.notes[0]

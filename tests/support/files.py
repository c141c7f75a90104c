"""Small recordings in each format. Signals are (channels, samples), in µV."""

import struct

import numpy as np
import scipy.io

from bci_online.recordings.xdf_writer import XdfWriter

RATE = 128
NAMES = ("C3", "Cz", "C4")
CUES = ((128, 769), (384, 770))


def eeg(channels=3, samples=640, seed=0):
    """Noise of EEG's size, in steps of 1/8 µV so that every format holds it exactly."""
    return np.random.default_rng(seed).normal(0, 120, (channels, samples)).round() / 8


def write_gdf(
    path, signal, names=NAMES, events=CUES, rate=RATE, version=2, unit="uV", types=None, ticks=None
):
    """One sample a record, stored in 1/16 µV. `ticks` is the event table's own rate."""
    count, samples = signal.shape
    types = types or ["<i2"] * count
    fixed = bytearray(256)
    fixed[:8] = b"GDF 2.10" if version == 2 else b"GDF 1.25"
    struct.pack_into("<q", fixed, 184, count + 1 if version == 2 else 256 * (count + 1))
    struct.pack_into("<qIII", fixed, 236, samples, 1, rate, count)

    def texts(values, width):
        return b"".join(value.encode("latin-1").ljust(width) for value in values)

    def each(value, kind):
        return np.broadcast_to(value, count).astype(kind).tobytes()

    digital = "<f8" if version == 2 else "<i8"
    code = {"uV": 4275, "mV": 4274, "V": 4256}.get(unit, 0)
    header = texts(names, 16) + bytes(80 * count)
    header += bytes(6 * count) + each(code, "<u2") if version == 2 else texts([unit] * count, 8)
    header += each(-100, "<f8") + each(100, "<f8") + each(-1600, digital) + each(1600, digital)
    header += bytes(80 * count) + each(1, "<u4")
    header += each([{"<i2": 3, "<i4": 5, "<f4": 16, "<f8": 17}[kind] for kind in types], "<u4")
    records = np.rec.fromarrays(signal * 16, formats=types)
    table = b""
    if events:
        places, codes = np.transpose(events)
        short, long = (len(events), ticks or rate) if version == 2 else (ticks or rate, len(events))
        table = (
            b"\3" + short.to_bytes(3, "little") + struct.pack("<f" if version == 2 else "<I", long)
        )
        table += (places + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
        table += bytes(2 * len(events)) + np.full(len(events), 1.25 * rate, "<u4").tobytes()
    path.write_bytes(fixed + header + bytes(32 * count) + records.tobytes() + table)
    return path


def write_edf(path, signal, names=NAMES, notes=(), rate=RATE, unit="uV", bdf=False):
    """`notes` are (onset, duration, text)."""
    import edfio

    File, Signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    signals = [
        Signal(values, rate, label=name, physical_dimension=unit)
        for name, values in zip(names, signal, strict=True)
    ]
    File(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path


def write_fif(path, signal, names=NAMES, notes=(), rate=RATE, types="eeg", first_sample=0):
    import mne

    with mne.use_log_level("error"):
        info = mne.create_info(list(names), rate, types)
        volts = np.where(np.array(info.get_channel_types()) == "stim", 1, 1e-6)[:, None]
        raw = mne.io.RawArray(signal * volts, info, first_samp=first_sample)
        if notes:
            raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)))
        raw.save(path, overwrite=True)
    return path


def write_brainvision(path, signal, names=NAMES, events=CUES, rate=RATE):
    samples, markers = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
    (signal.T * 8).astype("<i2").tofile(samples)
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={samples.name}\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={markers.name}\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(names)}\n"
        f"DataPoints={signal.shape[1]}\nSamplingInterval={1e6 / rate}\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{i}={name},,0.125,µV\n" for i, name in enumerate(names, 1)),
        encoding="utf-8",
    )
    markers.write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(f"Mk{i}=Stimulus,S{c:3},{at + 1},1,0\n" for i, (at, c) in enumerate(events, 1))
    )
    return path


def write_mat(path, compressed=False, **variables):
    scipy.io.savemat(path, variables, appendmat=False, do_compression=compressed)
    return path


def write_mat_73(path, **arrays):
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).astype(float).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def structs(**fields):
    """A MATLAB array of structs."""
    return np.array(list(zip(*fields.values(), strict=True)), [(name, object) for name in fields])


def write_eeglab(path, signal, names=NAMES, events=CUES, rate=RATE, apart=False, xmin=0.0):
    """`signal` may have a third axis, of epochs. `apart` puts the samples in a .fdt file."""
    data = signal.astype("<f4")
    if apart:
        data.ravel(order="F").tofile(path.with_suffix(".fdt"))
    dataset = {
        "data": path.with_suffix(".fdt").name if apart else data,
        "nbchan": len(names),
        "pnts": signal.shape[1],
        "trials": signal.shape[2] if signal.ndim == 3 else 1,
        "srate": float(rate),
        "xmin": xmin,
        "chanlocs": structs(labels=names),
        "event": structs(type=[code for _, code in events], latency=[at + 1.0 for at, _ in events]),
    }
    return write_mat(path, EEG=dataset)


def write_table(path, signal, names=NAMES, events=CUES, rate=RATE):
    marks = dict(events)
    with path.open("w") as file:
        file.write(",".join(["Time", *names, "Marker"]) + "\n")
        for i, sample in enumerate(signal.T):
            values = ",".join(f"{value:.3f}" for value in sample)
            file.write(f"{i / rate:.6f},{values},{marks.get(i, 0)}\n")
    return path


def write_xdf(path, signal, stamps=None, markers=(), names=NAMES, rate=RATE, unit="", type="EEG"):
    """As another recorder would: `markers` are (stamp, text, samples written before it)."""
    stamps = 100 + np.arange(signal.shape[1]) / rate if stamps is None else stamps
    waiting = list(markers)
    with XdfWriter(path, overwrite=True) as writer:
        stream = writer.add_stream("amplifier", type, names, rate, "double64", unit)
        marks = writer.add_stream("paradigm", "Markers", [""], 0, "string")
        for start in range(0, len(stamps), 32):
            writer.write(stream, stamps[start : start + 32], signal[:, start : start + 32])
            while waiting and waiting[0][2] < start + 32:
                stamp, text, _ = waiting.pop(0)
                writer.write(marks, [stamp], [text])
    return disown(path)


def disown(path):
    """Make a file of our writer's look like another program's."""
    with path.open("r+b") as file:
        start = file.read(200)
        file.seek(0)
        file.write(start.replace(b">bci-online<", b">a-recorder<"))
    return path


def write_own(path, signal):
    """Our own layout, with a spoilt trial, a class of the user's, and stamps in bursts."""
    stamps = 100 + (np.arange(signal.shape[1]) // 8 * 8 + 7) / RATE
    cues = {16: ("left", 0.5), 96: ("rest", 0.25), 144: ("right", 0.5), 208: ("Humming", 0.25)}
    with XdfWriter(path) as writer:
        samples = writer.add_stream("eeg", "EEG", NAMES, RATE, "double64", "microvolts")
        cue, trial, decision = (
            writer.add_stream(name, type, [name], 0, "string")
            for name, type in (
                ("cues", "Markers"),
                ("trials", "Trials"),
                ("decisions", "Decisions"),
            )
        )
        for start in range(0, len(stamps), 16):
            now = [100 + start / RATE]
            writer.write(samples, stamps[start : start + 16], signal[:, start : start + 16])
            if start in cues:
                writer.write(cue, now, [cues[start][0]])
                writer.write(trial, now, [f'{{"seconds": {cues[start][1]}}}'])
                writer.write(decision, now, ['{"command": "stop"}'])
            if start == 176:
                writer.write(trial, now, ['{"spoilt": true}'])
    return path


NOTES = ((1.0, 0.0, "769"), (3.0, 0.0, "770"))
# For each reader, a name and a way to write a signal at RATE with NAMES and CUES.
WRITERS = {
    "a.gdf": write_gdf,
    "old.gdf": lambda path, signal: write_gdf(path, signal, version=1, unit="µV"),
    "a.edf": lambda path, signal: write_edf(path, signal, notes=NOTES),
    "a.bdf": lambda path, signal: write_edf(path, signal, notes=NOTES, bdf=True),
    "a_raw.fif": lambda path, signal: write_fif(path, signal, notes=NOTES, first_sample=500),
    "a.vhdr": write_brainvision,
    "a.set": write_eeglab,
    "apart.set": lambda path, signal: write_eeglab(path, signal, apart=True),
    "a.xdf": lambda path, signal: write_xdf(
        path, signal, markers=[(100 + at / RATE, f"{code}.000000", at) for at, code in CUES]
    ),
    "biosig.mat": lambda path, signal: write_mat(
        path,
        compressed=True,
        s=signal.T,
        HDR={
            "SampleRate": RATE,
            "Label": np.array(NAMES, object),
            "EVENT": {"POS": [at + 1 for at, _ in CUES], "TYP": [code for _, code in CUES]},
        },
    ),
    "a.csv": write_table,
}


def cues(recording):
    return [(trial.cue, trial.label) for trial in recording.trials]


def noted(recording, words):
    return any(words in note for note in recording.notes)

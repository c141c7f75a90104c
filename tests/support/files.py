"""Small recordings in each format. Signals are (channels, samples), in µV."""

import gzip
import struct

import numpy as np
import scipy.io

from bci_online.recordings.xdf_writer import XdfWriter, chunk_of

RATE = 128
NAMES = ("C3", "Cz", "C4")
CUES = ((128, 769), (384, 770))


def eeg(channels=3, samples=640, seed=0):
    """Noise of EEG's size, in steps of 1/8 µV so that every format holds it exactly."""
    return np.random.default_rng(seed).normal(0, 120, (channels, samples)).round() / 8


def write_gdf(
    path,
    signal,
    names=NAMES,
    events=CUES,
    rate=RATE,
    version=2,
    unit="uV",
    types=None,
    ticks=None,
    titles=None,
):
    """One sample a record, stored in 1/16 µV. `ticks` is the event table's own rate.

    With `titles` for the codes from 1 on, it is of version 2.51. The type "V3" is of 24 bits.
    """
    count, samples = signal.shape
    types = types or ["<i2"] * count
    fixed = bytearray(256)
    fixed[:8] = b"GDF 2.10" if version == 2 else b"GDF 1.25"
    struct.pack_into("<q", fixed, 184, count + 1 if version == 2 else 256 * (count + 1))
    struct.pack_into("<qIII", fixed, 236, samples, 1, rate, count)
    tags = b""
    if titles is not None:
        fixed[:8] = b"GDF 2.51"
        struct.pack_into("<q", fixed, 184, count + 2)
        struct.pack_into("<d", fixed, 244, 1 / rate)
        text = "\0".join(["", *titles, ""]).encode()
        tags = (b"\3\2\0\0a\0\1" + len(text).to_bytes(3, "little") + text).ljust(256, b"\0")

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
    header += each(
        [{"<i2": 3, "V3": 279, "<i4": 5, "<f4": 16, "<f8": 17}[kind] for kind in types], "<u4"
    )
    rows = [
        row.astype("<i4").view("u1").reshape(-1, 4)[:, :3].copy().view("V3")[:, 0]
        if kind == "V3"
        else row
        for row, kind in zip(signal * 16, types, strict=True)
    ]
    records = np.rec.fromarrays(rows, formats=types)
    table = b""
    if events:
        places, codes = np.transpose(events)
        short, long = (len(events), ticks or rate) if version == 2 else (ticks or rate, len(events))
        table = (
            b"\3" + short.to_bytes(3, "little") + struct.pack("<f" if version == 2 else "<I", long)
        )
        table += (places + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
        table += (
            bytes(2 * len(events))
            + np.full(len(events), 0 if titles else 1.25 * rate, "<u4").tobytes()
        )
    path.write_bytes(fixed + header + bytes(32 * count) + tags + records.tobytes() + table)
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


def write_text_brainvision(path, signal, by_channel=True, decimal=","):
    header = write_brainvision(path, signal).read_text(encoding="utf-8")
    rows = [[name, *row] for name, row in zip(NAMES, signal * 8, strict=True)]
    lines = (" ".join(map(str, row)) for row in (rows if by_channel else zip(*rows, strict=True)))
    path.with_suffix(".eeg").write_text("\n".join(lines).replace(".", decimal) + "\n")
    skip = "SkipColumns=1" if by_channel else "SkipLines=1"
    header = header.replace("=BINARY", "=ASCII").replace(
        "[Binary Infos]\nBinaryFormat=INT_16", f"[ASCII Infos]\nDecimalSymbol={decimal}\n{skip}"
    )
    path.write_text(header.replace("MULTIPLEXED", "VECTORIZED") if by_channel else header, "utf-8")
    return path


def pulses(events=CUES, samples=640, length=1):
    """A trigger channel."""
    codes = np.zeros(samples, int)
    for at, code in events:
        codes[at : at + length] = code
    return codes


def write_bci2000(path, signal, state="StimulusCode", events=CUES, kind="int16", length=1):
    """Each channel has its own gain and offset. `kind` None is the first version of the format."""
    first = f"BCI2000V= 1.1 HeaderLen= 1024 SourceCh= 3 StatevectorLen= 3 DataFormat= {kind}"
    header = [
        first if kind else "HeaderLen= 1024 SourceCh= 3 StatevectorLen= 3",
        "[ State Vector Definition ]",
        "Running 1 0 0 0",
        f"{state} 11 0 0 6",
        "[ Parameter Definition ]",
        f"Source int SamplingRate= {RATE}Hz 256Hz 1 % // rate",
        "Source list ChannelNames= 3 EEG%20C3 Cz C4 % % %",
        "Source floatlist SourceChOffset= { a b c } 40 -8 0 0 % %",
        "Source floatlist SourceChGain= 3 0.125 0.0625muV 0.000125mV 1 % %",
    ]
    steps = signal.T / [0.125, 0.0625, 0.125] + [40, -8, 0]
    states = (1 + (pulses(events, len(steps), length) << 6) + (1 << 17)).astype("<u4")
    samples = np.ascontiguousarray(steps, kind or "int16").view("u1")
    records = np.hstack([samples, states.view("u1").reshape(-1, 4)[:, :3]])
    path.write_bytes("\r\n".join(header).encode().ljust(1020) + b"\r\n\r\n" + records.tobytes())
    return path


def write_npz(path, **arrays):
    np.savez_compressed(path, **arrays)
    return path


def packed(path):
    path.write_bytes(gzip.compress(path.read_bytes(), mtime=0))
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


def write_streams(path, *streams):
    """XDF as LabRecorder writes it: in a regular stream, a stamp that is due is left out."""
    content = b"XDF:" + chunk_of(1, b"<info><version>1.0</version></info>")
    for number, (xml, rate, stamps, samples) in enumerate(streams):
        start = struct.pack("<I", number)
        content += chunk_of(2, start + xml.encode())
        due = np.append(False, np.diff(stamps) * rate == 1)
        rows = [
            (b"\0" if is_due else struct.pack("<Bd", 8, stamp)) + sample
            for is_due, stamp, sample in zip(due, stamps, samples, strict=True)
        ]
        for part in (rows[i : i + 50] for i in range(0, len(rows), 50)):
            content += chunk_of(3, start + bytes([1, len(part)]) + b"".join(part))
    path.write_bytes(content)
    return path


def stream(kind, values, rate=RATE, at=None, **fields):
    """(channels, samples) `values` at the EEG's samples `at`, with a field for each channel."""
    values = np.asarray(values)
    formats = {"int16": "int16", "int64": "int64", "float32": "float32", "float64": "double64"}
    sample_format = formats.get(values.dtype.name, "string")
    channels = "".join(
        "<channel>" + "".join(f"<{k}>{v[i]}</{k}>" for k, v in fields.items()) + "</channel>"
        for i in range(len(values))
    )
    xml = (
        f"<info><name>{kind}</name><type>{kind}</type><channel_count>{len(values)}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{sample_format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = [
        b"".join(bytes([1, len(text)]) + text.encode() for text in sample)
        if sample_format == "string"
        else sample.tobytes()
        for sample in values.T
    ]
    return xml, rate, 100 + np.array(range(len(samples)) if at is None else at) / RATE, samples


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
    "new.gdf": lambda path, signal: write_gdf(
        path, signal, events=[(128, 1), (384, 2)], types=["V3"] * 3, titles=["left", "right"]
    ),
    "text.vhdr": write_text_brainvision,
    "a.dat": write_bci2000,
    "a.npz": lambda path, signal: write_npz(
        path, eeg=signal, fs=RATE, ch_names=NAMES, trigger=pulses(samples=signal.shape[1])
    ),
    "a.gdf.gz": lambda path, signal: packed(write_gdf(path, signal)),
    "int16.xdf": lambda path, signal: write_streams(
        path,
        stream(
            "EEG",
            (signal * [[8], [16], [8]]).astype("i2"),
            label=NAMES,
            scaling_factor=[0.125, 0.0625, 0.125],
        ),
        stream("Markers", [["cue", "cue"], ["left", "right"]], 0, [128, 384]),
    ),
}


def cues(recording):
    return [(trial.cue, trial.label) for trial in recording.trials]


def noted(recording, words):
    return any(words in note for note in recording.notes)

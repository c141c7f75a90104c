"""The services that the latency benchmark runs beside ours. Each publishes what ours does."""

import json

import numpy as np
import zmq


def _publisher(pipe):
    socket = zmq.Context().socket(zmq.PUB)
    socket.bind("tcp://127.0.0.1:*")
    pipe.send(socket.getsockopt_string(zmq.LAST_ENDPOINT))

    def publish(stamp, probabilities):
        message = {"state": "ok", "sample_time": float(stamp), "probabilities": probabilities}
        socket.send(json.dumps(message).encode())

    return publish


def relay(stream, pipe):
    """Decodes nothing: the floor that LSL, Python and ZeroMQ set."""
    import pylsl

    [info] = pylsl.resolve_byprop("name", stream.name)
    inlet = pylsl.StreamInlet(info, processing_flags=pylsl.proc_clocksync)
    inlet.time_correction()
    publish, count = _publisher(pipe), 0
    while True:
        _, stamps = inlet.pull_chunk(0.1, stream.chunk, min_samples=1, as_numpy=True)
        if (count := count + len(stamps)) >= stream.chunk:
            publish(stamps[-1], [])
            count -= stream.chunk


def mne_lsl_and_pyriemann(stream, pipe):
    """A filtered StreamLSL and a tangent-space pipeline, polled every half millisecond."""
    import time

    from mne_lsl.stream import StreamLSL
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    epochs = np.random.default_rng(0).normal(size=(40, len(stream.channels), round(stream.rate)))
    classifier = make_pipeline(Covariances(), TangentSpace(), LogisticRegression())
    classifier.fit(epochs, np.arange(40) % 3)
    source = StreamLSL(bufsize=2, name=stream.name)
    source.connect(acquisition_delay=0.0005, processing_flags=["clocksync"], timeout=20)
    source.filter(8, 30, picks="all")
    publish, count = _publisher(pipe), 0
    while True:
        if source.n_new_samples < stream.chunk:
            time.sleep(0.0005)
            continue
        count += source.n_new_samples
        window, stamps = source.get_data(winsize=1, picks="all")
        if count > stream.rate:
            publish(stamps[-1], classifier.predict_proba(window[None])[0].tolist())

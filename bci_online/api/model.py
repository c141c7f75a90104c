"""A trained model, as its user handles it."""

from collections.abc import Callable, Iterable, Mapping
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from bci_online.acquisition.source import Chunk, Connected
from bci_online.client import Order
from bci_online.coaching.history import replace_model
from bci_online.control.pipeline import Pipeline
from bci_online.control.settings import Sensitivity, Settings
from bci_online.decoding.model import ModelData
from bci_online.decoding.model_file import load_extras, load_model
from bci_online.eeg.classes import REST
from bci_online.errors import InputError
from bci_online.options import items
from bci_online.service.controller import Controller
from bci_online.service.message import encode
from bci_online.settings.options import ReadingOptions
from bci_online.storage import locked

if TYPE_CHECKING:
    from bci_online.api.scores import ScoreSheet


class Decision(NamedTuple):
    """What the decoder makes of one window."""

    sample: int  # how many samples it had seen
    probabilities: dict[str, float] | None  # None while the window holds a value that is no number
    intent: str  # the task that the evidence holds, else "rest"
    clean: bool  # whether the window passed the signal check


def _checked(chunk: ArrayLike, model: ModelData) -> np.ndarray:
    signal = np.asarray(chunk, np.float64)
    if signal.ndim != 2 or len(signal) != len(model.channels):
        raise InputError(
            f"The chunk has the shape {signal.shape}. Give ({len(model.channels)}, samples), "
            f"with the channels {', '.join(model.channels)} in that order."
        )
    return signal


class StreamController:
    """Turns samples into the messages that the service would publish.

    `Model.controller` makes one. A message's `time` counts the seconds of signal fed so far.
    """

    def __init__(self, model: ModelData, settings: Settings, rate: float) -> None:
        self._controller = Controller(model, settings, real_time=False, unhurried=True)
        self._controller.connect(Connected("", rate, model.channels))
        self._rate, self._samples = rate, 0

    def feed(self, chunk: ArrayLike) -> list[dict[str, Any]]:
        """Take the next samples of the stream.

        Parameters
        ----------
        chunk : array_like, shape (channels, samples)
            EEG in µV, with the channels in the model's order. It may have any length.

        Returns
        -------
        list of dict
            One message for each decision that these samples complete. See docs/messages.md.
        """
        controller, messages = self._controller, []
        signal = _checked(chunk, controller.model)
        while signal.shape[1]:
            piece, signal = np.hsplit(signal, [controller.wanted])
            self._samples += piece.shape[1]
            time = self._samples / self._rate
            if controller.feed(Chunk(piece, np.full(piece.shape[1], time)), time):
                messages.append(msgspec.json.decode(encode(controller.message(time))))
        return messages

    def answer(self) -> None:
        """End a call, as a carer does."""
        self._controller.apply(Order.ANSWER)


class StreamDecoder:
    """Turns samples into decisions, as the service does. `Model.decoder` makes one."""

    def __init__(self, model: ModelData, rate: float, sensitivity: float) -> None:
        self._model, self._sensitivity = model, sensitivity
        self._pipeline = Pipeline(model, rate)

    def feed(self, chunk: ArrayLike) -> list[Decision]:
        """Take the next samples of the stream.

        Parameters
        ----------
        chunk : array_like, shape (channels, samples)
            EEG in µV, with the channels in the model's order. How the stream is cut into chunks
            does not change the decisions.

        Returns
        -------
        list of Decision
            Those that these samples complete. There are none until the first window is full.
        """
        model, signal = self._model, _checked(chunk, self._model)
        samples, chances, _, clean, intents = self._pipeline.push(signal, self._sensitivity)
        decoder = self._pipeline.decoder
        full = decoder.bands.count // decoder.step - (decoder.window - 1) // decoder.step
        names, rows = (*model.tasks, REST), zip(samples, chances, intents, clean, strict=True)
        return [
            Decision(int(sample), self._named(row), names[intent], bool(passed))
            for sample, row, intent, passed in list(rows)[max(0, len(samples) - full) :]
        ]

    def _named(self, chances: np.ndarray) -> dict[str, float] | None:
        named = dict(zip(self._model.classes, chances.tolist(), strict=True))
        return named if np.isfinite(chances).all() else None


class Model:
    """A trained model. `train` and `load` make one.

    Attributes
    ----------
    channels : tuple of str
        The electrodes that it needs, in order.
    classes : tuple of str
        Its tasks, and then "rest" if it knows rest.
    rate : float
        Its sampling rate in Hz.
    scores : dict or None
        The cross-validated scores, as `bci-online train --json` prints them. None after `load`.
    """

    def __init__(
        self,
        fitted: ModelData,
        extras: Callable[[Path], Mapping[str, bytes]],
        scores: "ScoreSheet | None" = None,
        path: Path | None = None,
    ) -> None:
        """`extras` is given the path of each save, and returns the further members of that zip."""
        self.fitted, self._extras = fitted, extras
        self.path, self.is_saved = path or Path("model.bci"), bool(path)
        self.channels: tuple[str, ...] = fitted.channels
        self.classes: tuple[str, ...] = fitted.classes
        self.rate: float = fitted.rate
        self.scores = scores

    def decoder(self, *, rate: float | None = None, sensitivity: float = 0.0) -> StreamDecoder:
        """Make a decoder for one new stream of samples.

        Parameters
        ----------
        rate : float, optional
            The stream's sampling rate in Hz. By default it is the model's.
        sensitivity : float
            From -3 to 3. A higher one gives more commands, and more false ones.
        """
        rate = ReadingOptions(rate=rate).rate or self.rate
        return StreamDecoder(self.fitted, rate, Sensitivity(sensitivity=sensitivity).sensitivity)

    def controller(
        self,
        *,
        scheme: str = "hold",
        offer: str | Iterable[str] | None = None,
        menu: str | PathLike[str] | None = None,
        step: float | None = None,
        dwell: float | None = None,
        read_time: float | None = None,
        unwanted_per_hour: float | None = None,
        call: bool = False,
        alert_after: float | None = None,
        language: str | None = None,
        language_model: str | PathLike[str] | None = None,
        own_text: str | PathLike[str] | None = None,
        map: str | Mapping[str, str] | None = None,
        sensitivity: float = 0.0,
        rate: float | None = None,
    ) -> StreamController:
        """Make a controller for one new stream of samples.

        A keyword that is None has the default of `bci-online run`. See docs/schemes.md. What
        `choose` and `scan` learn from use lasts as long as the controller does.

        Parameters
        ----------
        scheme : {"hold", "step", "choose", "scan"}
            How imagining becomes commands.
        offer : str or list of str, optional
            The commands among which `choose` and `scan` pick.
        menu : str or path, optional
            A bundled menu's name or a menu's file, in place of `offer`.
        step : float, optional
            Seconds for which each move lasts.
        dwell : float, optional
            Seconds for which `choose` and `scan` ask each question.
        read_time : float, optional
            Seconds more, once the text or the pointer has moved.
        unwanted_per_hour : float, optional
            The most picks to expect in an hour from someone who ignores the questions.
        call : bool
            Put the option `call` on every page, and let lasting faults call too.
        alert_after : float, optional
            Seconds for which a fault must last before it does.
        language : str, optional
            The board's, as in `pt`.
        language_model : str or path, optional
            A neural model for the writer. `feed` waits for it.
        own_text : str or path, optional
            A text file of the person's, from which the writer learns their words.
        map : str or dict, optional
            The command for each task, as in `{"feet": "forward"}`.
        sensitivity : float
            From -3 to 3. A higher one gives more commands, and more false ones.
        rate : float, optional
            The stream's sampling rate in Hz. By default it is the model's.
        """
        given: dict[str, Any] = {"offer": offer, "step": step, "dwell": dwell, "map": map}
        given |= {"unwanted_per_hour": unwanted_per_hour, "language": language}
        given |= {"call": call, "alert_after": alert_after, "read_time": read_time}
        given |= {"language_model": language_model, "own_text": own_text}
        settings = Settings(scheme=scheme, sensitivity=sensitivity, menu=menu, **given)
        return StreamController(self.fitted, settings, ReadingOptions(rate=rate).rate or self.rate)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to `path`. A model that is there is kept, as `NAME.previous.bci`.

        Raises
        ------
        ValueError
            If `path` is another kind of file, or your own estimator could not be loaded again.
        """
        with locked(path := Path(path)):
            replace_model(path, self.fitted, self._extras(path))
        self.path, self.is_saved = path, True

    def __repr__(self) -> str:
        verdict = f"It {'beat' if self.fitted.usable else 'did not beat'} chance in training."
        return (
            f"<Model of {', '.join(self.classes)}, on {len(self.channels)} channels at "
            f"{self.rate:g} Hz. {self.scores['verdict'] if self.scores else verdict}>"
        )

    def _repr_html_(self) -> str:
        return self.scores._repr_html_() if self.scores else f"<p>{escape(repr(self)[1:-1])}</p>"


def load(path: str | PathLike[str], *, trust: str | Iterable[str] | None = None) -> Model:
    """Open a model file.

    Parameters
    ----------
    path : str or path
        The file. The name `simulator` stands for the bundled model.
    trust : list of str, optional
        The types, or whole packages, that its maker's own estimator may run.

    Raises
    ------
    ValueError
        If the file is absent, damaged or no model, or names a type that is not trusted.
    """
    fitted, extras = load_model(path := Path(path), items(trust or ())), load_extras(path)
    return Model(fitted, lambda _: extras, path=path)


def as_model(model: Model | str | PathLike[str], trust: Iterable[str] | None = None) -> Model:
    """Return `model` itself, or load it if it is a path."""
    if not isinstance(model, Model | str | PathLike):
        raise InputError(
            f"A {type(model).__name__} is no model. Give what `train` or `load` gave, or a path."
        )
    return model if isinstance(model, Model) else load(model, trust=trust)

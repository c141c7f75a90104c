"""A neural model that is late, missing or dead. With `.ci/language`, also a real one."""

import os
from concurrent.futures import Executor, Future
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import psutil
import pytest

from bci_online.errors import InputError
from bci_online.home.words import MEGABYTES, MODEL, Download
from bci_online.language.languages import load_language
from bci_online.language.neural import Neural, folder_of
from bci_online.language.prediction import Predictor
from bci_online.settings.local import LocalSettings
from tests.language.test_languages import chance
from tests.support.answering import Person
from tests.support.people import with_model
from tests.support.running import Running, wait_for

real = pytest.mark.skipif("BCI_ONLINE_NEURAL" not in os.environ, reason="`.ci/language` runs it")


class Failing(Executor):
    """Its jobs end with `error`, or with None never."""

    def __init__(self, error):
        self._error = error

    def submit(self, job):
        if (future := Future()) and self._error:
            future.set_exception(self._error)
        return future


@pytest.mark.parametrize("error", [None, BrokenProcessPool()])
def test_the_word_frequencies_go_on_without_it(error, caplog):
    person = Person(2.5, "write", language="en")
    predictor = person.scheme._navigator.writer.predictor
    predictor._neural = Neural("any", predictor.language, executor=Failing(error))
    assert person.write("thank you") == "Thank you."
    assert caplog.text.count("goes on with word frequencies") == bool(error)


def test_where_it_is_waited_for_a_missing_one_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"Install them with|Check its name"):
        Neural(str(tmp_path), load_language("en"))


@real
def test_a_real_one_is_fetched_with_its_progress_and_knows_what_follows(tmp_path):
    (download := Download(person := with_model(tmp_path))).run()
    assert not download.error and download.share > 0.99
    assert LocalSettings(person).options["language_model"] == MODEL
    size = sum(each.stat().st_size for each in folder_of(MODEL).iterdir())
    assert size / 1e6 == pytest.approx(MEGABYTES, abs=2)
    language = load_language("en")
    plain, neural = Predictor(language), Predictor(language, neural=Neural(MODEL, language))
    sure, unsure = (chance(each, "i would like a cup of ", "tea ") for each in (neural, plain))
    assert sure > 100 * unsure and np.isclose(neural.next("zq").sum(), 1)
    person = Person(2.5, "write", language="en", language_model=MODEL)
    assert person.write("call zdenka") == "Call zdenka."


@real
def test_the_service_works_offline_and_outlives_it():
    folder_of(MODEL)
    options = "--menu", "write", "--language", "en", "--language-model", MODEL, "--max-gap", 5
    env = os.environ | {"HF_ENDPOINT": "http://127.0.0.1:9"}
    with Running("run", "simulator", "--source", "simulator", *options, env=env) as service:

        def loaded():
            children = psutil.Process(service.process.pid).children()
            return next((each for each in children if each.memory_info().rss > 8e8), None)

        wait_for(loaded, 200).kill()
        service.said("goes on with word frequencies")
        asked = service.messages[-1]["question_seq"]
        wait_for(lambda: service.messages[-1]["question_seq"] > asked)
        assert "cannot be used" not in service.errors

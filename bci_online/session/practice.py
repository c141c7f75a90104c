"""The session of `practice` and of the home page's Practise."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

from bci_online.coaching.coach import Coach
from bci_online.coaching.countdown import settling_seconds
from bci_online.coaching.history import lineage_of, new_round
from bci_online.coaching.protocol import practice_protocol
from bci_online.coaching.rounds import Rounds
from bci_online.coaching.verdicts import Verdict, of_practice
from bci_online.control.pipeline import warm_up
from bci_online.errors import InputError
from bci_online.recordings.about import About
from bci_online.session.coached import CoachedSession
from bci_online.session.records import made_with
from bci_online.session.session import Environment
from bci_online.settings.options import PracticeOptions
from bci_online.settings.profile import Profile
from bci_online.settings.remembered import has_source
from bci_online.storage import check_outputs
from bci_online.training.train import Progress
from bci_online.training.verdict import Whereabouts
from bci_online.wording import command

log = logging.getLogger(__name__)


class Practising(CoachedSession):
    """Records a round for the model of `profile`, and lets it learn."""

    options: PracticeOptions

    def __init__(
        self, typed: Mapping[str, Any], profile: Profile, environment: Environment | None = None
    ) -> None:
        super().__init__(PracticeOptions, typed, profile, environment)

    def _proceed(self) -> Iterator[None]:
        options, path = self.options, self.profile.model
        rounds = Rounds(path, options.earlier or (), options.without_missing, options.trust)
        if not path.is_file():
            raise InputError(
                "The bundled model cannot change. Make yours with `bci-online calibrate`."
            )
        check_outputs([path])
        rounds.gather()
        model, out = rounds.model, new_round(path, "practice")
        protocol = practice_protocol(options.protocol, model.joined or model.tasks)
        source = self._open_source(options, model)
        about = About(kind="practice", model=lineage_of(model, rounds.history), live=source.live)
        if warning := rounds.warning(source.live):
            log.warning("Note: %s", warning)
        with self._monitored(source) as service:
            made = made_with(options, self._typed["source"], path)
            coach = Coach(service, out, about, words=self._words, made_with=made)
            random, settling = self.environment.random, settling_seconds(model)
            coach.follow(protocol, random, model=warm_up(model), settling=settling)
            yield from self._record(coach, model)
        if not coach.recording:
            return
        self._remember().result()

        def learn(progress: Progress) -> Verdict:
            where = Whereabouts(path, has_source(path), trust=options.trust)
            return of_practice(rounds.learn(out, progress), where)

        if not self._ending:
            yield from self._conclude(learn, out)
        elif coach.done:
            log.info("The next %s learns from it.", command("practice", path))

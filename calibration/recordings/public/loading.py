"""One person of a MOABB data set, from its cache or its servers, as our trials."""

import contextlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

import mne
import moabb.datasets
import numpy as np
import pooch
import requests
from moabb.datasets import download

from calibration.acquisition.montage import make_montage
from calibration.recordings.public.catalogue import DataSet
from decoders import Trials
from decoders.signal.preprocessing import LATENCY_SECONDS, latency_samples
from decoders.trials import repetitions
from paradigms import Paradigm, SpellerError, load_paradigm, make_paradigm
from paradigms.matching import SAME_HZ, same_targets

# Nakanishi's files have no more than this before the onset.
LEAD_SECONDS = LATENCY_SECONDS
WHOLE_TREE = ".*downloading the whole sourcedata/ tree"


class Unreachable(SpellerError):
    """A download failed, and no later one would fare better."""


class _NotCached(Exception):
    pass


class _NoDownloader:
    """Stands in for pooch's, whose `kwargs` MOABB sets."""

    def __init__(self, *_: Any, **__: Any) -> None:
        self.kwargs: dict[str, Any] = {}

    def __call__(self, *_: Any) -> None:
        raise _NotCached


class Loader:
    """Gives trials of `paradigm`, which by default is the data set's own."""

    def __init__(self, described: DataSet, paradigm: Paradigm | None = None) -> None:
        self._described = described
        self._moabb = getattr(moabb.datasets, described.name)()
        events = list(self._moabb.event_id)
        hz = np.array(events, dtype=float)
        if described.paradigm:
            own = load_paradigm(described.paradigm)
        else:
            own = make_paradigm(np.sort(hz), name=described.name)
        self.paradigm = paradigm or own
        is_own = np.abs(hz[:, np.newaxis] - own.frequencies[:, 0]) < SAME_HZ
        matches = is_own @ same_targets(own, self.paradigm)
        missing = np.flatnonzero(~matches.any(axis=0))
        if missing.size:
            unknown = "" if described.paradigm else ", for MOABB does not give its phases"
            raise SpellerError(
                f"{described.name} has no target with the frequency and phase of target "
                f'{missing[0]} of "{self.paradigm.name}"{unknown}. Leave --paradigm out, and it '
                f'is imported as "{own.name}".'
            )
        self._targets = {events[row]: int(target) for row, target in np.argwhere(matches)}

    @property
    def cache(self) -> Path:
        try:
            with _quiet():
                return Path(download.get_dataset_path(self._described.name, None))
        except OSError as error:
            raise SpellerError(
                f"MOABB has no folder for its cache ({error}). Make it, or set MNE_DATA to another."
            ) from error

    def is_cached(self, subject: int) -> bool:
        """MOABB cannot be asked, so it is made to fetch the person with no means to download."""
        mirror = self.cache / "NEMAR" / self._moabb.nemar_id / "sourcedata"
        try:
            with (
                self._reading(subject),
                mock.patch.object(download, "choose_downloader", _NoDownloader),
                mock.patch.object(pooch.get_logger(), "disabled", True),
                download.active_sourcedata_store(mirror),
            ):
                self._moabb.data_path(subject)
        except _NotCached:
            return False
        return True

    def trials(self, subject: int, cached: bool, seconds: float, channels: Sequence[str]) -> Trials:
        """Of the occipital channels, unless others are named."""
        with self._reading(subject):
            sessions = self._sessions(subject, cached)
        runs = [raw for session in sessions.values() for raw in session.values()]
        rate = runs[0].info["sfreq"]
        names = runs[0].ch_names
        kinds = runs[0].get_channel_types()
        described = [(name, "V", kind) for name, kind in zip(names, kinds, strict=True)]
        some = runs[0].get_data(stop=round(30 * rate))
        montage = make_montage(self._described.name, rate, described, some, channels, "V")
        lead = int(LEAD_SECONDS * rate)
        samples = lead + latency_samples(rate) + round(seconds * rate)
        eeg = []
        targets = []
        for raw in runs:
            for first, target in self._onsets(raw):
                values = raw.get_data(start=max(0, first - lead), stop=first - lead + samples)
                if values.shape[-1] == samples:
                    eeg.append(montage.pick(values).astype(np.float32))
                    targets.append(target)
        if not eeg:
            raise SpellerError(f"It holds no whole trial. Delete its file under {self.cache}.")
        trials = Trials(
            eeg=np.array(eeg),
            target=np.array(targets),
            block=repetitions(np.array(targets)),
            sample_rate=rate,
            onset=lead,
            channels=montage.names,
            paradigm=self.paradigm.name,
            definition=self.paradigm,
        )
        return trials.select(np.argsort(trials.block, kind="stable"))

    def _sessions(self, subject: int, cached: bool) -> Any:
        """Left to itself, MOABB asks its mirror even for what is in the cache.

        If the mirror cannot tell one person's files from the rest, MOABB warns and fetches them
        all. The user agreed to one person's size, so the authors' server is asked instead.
        """
        if not cached:
            with contextlib.suppress(RuntimeWarning), warnings.catch_warnings():
                warnings.filterwarnings("error", WHOLE_TREE, RuntimeWarning)
                return self._moabb.get_data([subject])[subject]
        with mock.patch.dict(os.environ, MOABB_DOWNLOAD_PROVIDER="upstream"):
            return self._moabb.get_data([subject])[subject]

    def _onsets(self, raw: Any) -> Iterator[tuple[int, int]]:
        """The sample at which each flicker began, and its target."""
        for time, event in zip(raw.annotations.onset, raw.annotations.description, strict=True):
            if event in self._targets:
                seconds = time - raw.first_time + self._described.late_seconds
                yield round(seconds * raw.info["sfreq"]), self._targets[event]

    @contextlib.contextmanager
    def _reading(self, subject: int) -> Iterator[None]:
        try:
            with _quiet():
                yield
        except _NotCached:
            raise
        except (requests.RequestException, download.NemarDownloadError) as error:
            raise Unreachable(
                f"Person {subject} of {self._described.name} cannot be downloaded "
                f"({type(error).__name__}). Check the network, or set HTTPS_PROXY, and run this "
                f"again: it goes on where it stopped. {self.without_network}"
            ) from error
        except Exception as error:
            raise SpellerError(
                f"MOABB cannot read person {subject} of {self._described.name} "
                f"({type(error).__name__}: {error}). See that the disk has room, delete that "
                f"person's file under {self.cache}, and run this again."
            ) from error

    @property
    def without_network(self) -> str:
        return (
            "With no network here, run the same command on a computer that has one, and copy its "
            f"mne_data folder to {self.cache}."
        )


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """MOABB warns of its own way of joining trials, which changes nothing here.

    Its mirror reports on standard output, which is for the result.
    """
    logger = logging.getLogger("moabb")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            mne.use_log_level("error"),
            contextlib.redirect_stdout(sys.stderr),
        ):
            yield
    finally:
        logger.setLevel(level)

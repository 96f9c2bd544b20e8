"""Carrying out what a person's keys ask for beside writing."""

from app.flows.alarms import PARTICIPANT
from app.flows.stage import Stage
from app.writing import requests
from app.writing.alarm import HELP
from app.writing.speller import Speller


class Conversation:
    """`wants_recalibration` and `wants_to_quit` are for the run to act on, between two trials."""

    def __init__(self, stage: Stage, speller: Speller) -> None:
        self.wants_recalibration = False
        self.wants_to_quit = False
        self._stage = stage
        self._speller = speller
        self._has_offered = False

    def carry_out(self) -> None:
        for request in self._speller.take_requests():
            self._carry_out(request)

    def keep_up(self, is_profile_stale: bool) -> None:
        """Before a trial's keys are shown: tell the speller what has happened around it."""
        speller = self._speller
        alarms = self._stage.alarms
        if speller.is_calling and not (alarms and alarms.is_calling):
            speller.end_call()
        if is_profile_stale and not self._has_offered and "recalibrate" in speller.names:
            self._has_offered = speller.offer_recalibration()

    def _carry_out(self, request: requests.Request) -> None:
        engine = self._stage.engine
        alarms = self._stage.alarms
        match request:
            case requests.Speak() | requests.KeepMessages():
                engine.send(request)
            case requests.CallForHelp() if alarms:
                alarms.start(HELP)
            case requests.CancelCall() if alarms:
                alarms.end(HELP, PARTICIPANT)
            case requests.Recalibrate():
                self.wants_recalibration = True
            case requests.Quit():
                self.wants_to_quit = True

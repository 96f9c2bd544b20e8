"""What a carer looks at and listens to before someone begins to write."""

from dataclasses import replace

from app.flows.stage import Stage
from app.flows.wizard import SIGNAL_SECONDS, signal_page
from app.screens.views import Page
from app.texts import Texts
from app.writing import requests
from app.writing.alarm import HELP, Alarm

# The alarm's sound is asked for so long, which plays it once. The voice follows it.
ONCE_SECONDS = 0.3
VOICE_AFTER_SECONDS = 1.5


def show_electrodes(stage: Stage) -> None:
    def page() -> Page:
        return replace(signal_page(stage.texts, stage.engine.status), step="")

    stage.confirm(page, SIGNAL_SECONDS)


def sound_page(say: Texts, problems: list[str]) -> Page:
    paragraphs = say("sound.listen"), *map(say.relayed, problems)
    return Page(
        say("sound.title"), paragraphs, hints=("again", "go", "stop"), warning=bool(problems)
    )


def try_sound(stage: Stage, sound: Alarm | None) -> None:
    """Play the alarm, if it is on, and then the voice. The engine must have begun its training."""
    while _play_and_ask(stage, sound):
        pass


def _play_and_ask(stage: Stage, sound: Alarm | None) -> bool:
    """Whether it is to be played again."""
    say = stage.texts
    engine = stage.engine
    notices_before = len(engine.notices)

    def page() -> Page:
        problem = sound.problem() if sound else None
        if problem:
            engine.notify(problem)
        new = engine.notices[notices_before:]
        return sound_page(say, [each for each in new if say.is_relayed(each)])

    stage.take_keys()
    if sound:
        sound.start(HELP)
        stage.hold(page(), ONCE_SECONDS)
        sound.stop(HELP)
        stage.hold(page(), VOICE_AFTER_SECONDS)
    engine.send(requests.Speak(say("sound.spoken")))
    while not stage.unattended:
        keys = stage.take_keys()
        if "enter" in keys or " " in keys:
            return "enter" not in keys
        stage.show(page())
    return False

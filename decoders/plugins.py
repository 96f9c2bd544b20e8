"""Other packages' decoders, found by their entry points. Only the one asked for is imported."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from decoders.base import Decoder
from paradigms import SpellerError

GROUP = "ssvep_speller.decoders"


def offered_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def offered_decoder(name: str) -> type[Decoder] | None:
    offers = list(entry_points(group=GROUP, name=name))
    if len({offer.value for offer in offers}) > 1:
        packages = " and ".join(sorted(_package(offer) for offer in offers))
        raise SpellerError(f'{packages} each offer a decoder "{name}". Uninstall all but one.')
    if not offers:
        return None
    offer = offers[0]
    origin = f'The decoder "{name}" of {_package(offer)} ({offer.value})'
    remedy = "Mend or reinstall that package, or choose another decoder."
    try:
        kind = offer.load()
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise SpellerError(f"{origin} cannot be loaded. {cause}. {remedy}") from error
    if not (isinstance(kind, type) and issubclass(kind, Decoder)):
        raise SpellerError(f"{origin} is not a subclass of decoders.Decoder. {remedy}")
    if kind._score is Decoder._score:
        raise SpellerError(f"{origin} has no method _score. {remedy}")
    return _named(kind, name)


@cache
def _named(kind: Any, name: str) -> type[Decoder]:
    """The class under its entry point's name, by which a session finds its decoder again.

    One that has another name gets a subclass. Pickle cannot import that, so it is told how to
    make it again.
    """
    if getattr(kind, "name", None) == name:
        return kind

    def pickled(decoder: Decoder) -> tuple[object, ...]:
        return _blank, (kind, name), vars(decoder)

    members = {"name": name, "__module__": kind.__module__, "__reduce__": pickled}
    return type(kind.__name__, (kind,), members)


def _blank(kind: Any, name: str) -> Decoder:
    return object.__new__(_named(kind, name))


def _package(offer: EntryPoint) -> str:
    return f"{offer.dist.name} {offer.dist.version}" if offer.dist else offer.module

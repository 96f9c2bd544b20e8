"""What is known of this lab's screens and amplifiers."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from calibration.store.damage import Damaged, if_readable, if_whole
from calibration.store.files import read_json, write_json
from calibration.store.folder import DataFolder

GAMMA_RANGE = (0.5, 4.0)
RIG = "rig.json"


@dataclass(frozen=True)
class Rig:
    """One screen. A lag runs from a flip to its light, as the amplifier sees it. Gamma 1 is none.

    `lags` are by window mode and amplifier. `lag_seconds` serves where none of them applies.
    """

    lag_seconds: float = 0.0
    gamma: float = 1.0
    lags: Mapping[str, float] = field(default_factory=dict)

    def as_used(self, full_screen: bool, amplifier: str) -> "Rig":
        lag = self.lags.get(_use(full_screen, amplifier), self.lag_seconds)
        return replace(self, lag_seconds=lag)

    def with_lag(self, full_screen: bool, amplifier: str, seconds: float) -> "Rig":
        return replace(self, lags={**self.lags, _use(full_screen, amplifier): seconds})


@dataclass(frozen=True)
class ChosenChannels:
    """The labels to decode, of a large cap. They are `confirmed` if an operator has seen them."""

    labels: tuple[str, ...] = ()
    confirmed: bool = False


def read_rig(data: DataFolder, screen: int) -> Rig:
    return Rig(**_stored(data).get(f"screen {screen}", {}))


def write_rig(data: DataFolder, screen: int, rig: Rig) -> None:
    _update(data, f"screen {screen}", asdict(rig))


def read_labels(data: DataFolder, amplifier: str, channels: int) -> dict[str, str]:
    """The user's name for each of the amplifier's own labels."""
    return _stored(data).get(f"labels of {amplifier}, {channels} channels", {})


def write_labels(data: DataFolder, amplifier: str, channels: int, names: Mapping[str, str]) -> None:
    _update(data, f"labels of {amplifier}, {channels} channels", names)


def read_chosen(data: DataFolder, amplifier: str, channels: int) -> ChosenChannels:
    entry = _stored(data).get(f"decoded of {amplifier}, {channels} channels")
    return ChosenChannels(tuple(entry["labels"]), entry["confirmed"]) if entry else ChosenChannels()


def write_chosen(data: DataFolder, amplifier: str, channels: int, chosen: ChosenChannels) -> None:
    _update(data, f"decoded of {amplifier}, {channels} channels", asdict(chosen))


def _use(full_screen: bool, amplifier: str) -> str:
    return f"{'full screen' if full_screen else 'window'}, {amplifier}"


def _stored(data: DataFolder) -> dict[str, Any]:
    return if_readable(data.root / RIG, _read, data.notify) or {}


def _update(data: DataFolder, key: str, entry: Mapping[str, Any]) -> None:
    path = data.root / RIG
    write_json(path, (if_whole(path, _read, data.notify) or {}) | {key: entry})


def _read(path: Path) -> dict[str, Any]:
    table = read_json(path)
    for key, entry in table.items():
        if not _is_sound(key, entry):
            raise Damaged(f'{path} has faulty values for "{key}", which "check" measures again.')
    return table


def _is_sound(key: str, entry: Any) -> bool:
    if key.startswith("labels of "):
        return isinstance(entry, dict) and all(isinstance(name, str) for name in entry.values())
    if key.startswith("decoded of "):
        is_whole = isinstance(entry, dict) and isinstance(entry.get("confirmed"), bool)
        return is_whole and isinstance(entry.get("labels"), list)
    if not key.startswith("screen "):
        return True
    try:
        rig = Rig(**entry)
        lags = [rig.lag_seconds, *rig.lags.values()]
        return GAMMA_RANGE[0] <= rig.gamma <= GAMMA_RANGE[1] and all(abs(lag) < 1 for lag in lags)
    except (TypeError, AttributeError):
        return False

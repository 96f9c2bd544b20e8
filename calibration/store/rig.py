"""What is known of this lab's screens."""

from dataclasses import asdict, dataclass

from calibration.store.files import read_json, write_json
from calibration.store.folder import DataFolder
from paradigms import SpellerError

GAMMA_RANGE = (0.5, 4.0)


@dataclass(frozen=True)
class Rig:
    """`lag_seconds` runs from a flip to its light, as the amplifier sees it. Gamma 1 is none."""

    lag_seconds: float = 0.0
    gamma: float = 1.0


def read_rig(data: DataFolder, screen: int) -> Rig:
    path = data.root / "rig.json"
    table = read_json(path)
    try:
        rig = Rig(**table.get(f"screen {screen}", {}))
        if GAMMA_RANGE[0] <= rig.gamma <= GAMMA_RANGE[1] and abs(rig.lag_seconds) < 1:
            return rig
    except TypeError:
        pass
    raise SpellerError(f'{path} has faulty values. Delete it, and run "ssvep-speller check" again.')


def write_rig(data: DataFolder, screen: int, rig: Rig) -> None:
    path = data.root / "rig.json"
    write_json(path, read_json(path) | {f"screen {screen}": asdict(rig)})

"""What BrainFlow's description of a board leaves out, as read in the source of its drivers."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from fnmatch import fnmatchcase

# The driver whose facts these are. A test fails when the pinned version is another.
BRAINFLOW_VERSION = "5.24.0"


class CounterUse(Enum):
    """What the row of packet numbers is good for."""

    FINDS_LOSSES = auto()
    RECORDED = auto()
    NOTHING = auto()


@dataclass(frozen=True)
class BoardFacts:
    """`commands` are sent before the stream starts, and so is `rate_hz`, the rate to ask for.

    With `own_clock`, the stamps are not this computer's time of day. With `aux_electrode`, the
    first of the other inputs is EEG. `listening_port` is ours, for a board that calls back.
    """

    remedy: str = "Switch it on, charge it, bring it near, and check --address."
    unit: str = "microvolts"
    rate_hz: int | None = None
    counter: CounterUse = CounterUse.FINDS_LOSSES
    own_clock: bool = False
    commands: tuple[str, ...] = ()
    aux_electrode: bool = False
    listening_port: int = 0


DONGLE = BoardFacts(
    "Plug in its dongle or cable, switch it on, and give that serial port as --address. On "
    "Linux, join the group that owns the port."
)
BLUETOOTH = BoardFacts(
    "Switch on this computer's Bluetooth, or plug in an adapter, and let the terminal use it. "
    "Switch the board on, and bring it near."
)
PAIRED = BoardFacts("Switch it on, and pair it in the system's Bluetooth settings.")
PAIRED_BY_MAC = BoardFacts(f"{PAIRED.remedy} Give its MAC address as --address.")
WIFI_SHIELD = BoardFacts(
    "Switch it on, join its network, and give --address as IP:PORT, with the shield's address and "
    "a free port of this computer that the firewall lets in.",
    listening_port=6677,
)
NEUROSITY = BoardFacts(
    "Switch on OSC in the headset's settings, put it on this computer's network, and let UDP port "
    "9000 through the firewall.",
    own_clock=True,
)
EEGO = BoardFacts("Plug in its USB cable, switch it on, and install its driver.", unit="volts")
# "/2" makes a Cyton read its analog inputs. Firmware before 3.0 takes the "2" for switching
# channel 2 off, which "@" undoes.
ANALOG_INPUTS = ("/2", "@")
# This preset adds a Muse's auxiliary electrode, the only one that can be occipital.
AUX_PRESET = ("p50",)

# The first pattern that matches a board's name applies.
BOARDS = {
    "cyton*_wifi": replace(WIFI_SHIELD, commands=ANALOG_INPUTS),
    "cyton*": replace(DONGLE, commands=ANALOG_INPUTS),
    # A Ganglion numbers its packets by their kind, not in turn.
    "ganglion": replace(DONGLE, counter=CounterUse.NOTHING),
    "ganglion_native": replace(BLUETOOTH, counter=CounterUse.NOTHING),
    "ganglion_wifi": replace(WIFI_SHIELD, counter=CounterUse.NOTHING),
    "ntl_wifi": WIFI_SHIELD,
    "muse_[2s]": replace(BLUETOOTH, commands=AUX_PRESET, aux_electrode=True),
    "muse_[2s]_bled": replace(DONGLE, commands=AUX_PRESET, aux_electrode=True),
    "muse_2016": BLUETOOTH,
    # Its number is packet << 8 | block, and other sensors take their turns in both parts.
    "muse_s_athena": replace(BLUETOOTH, counter=CounterUse.RECORDED),
    "*_bled": DONGLE,
    "crown": NEUROSITY,
    "notion_*": NEUROSITY,
    "ant_neuro_ee_430": EEGO,
    # These would start at 2 to 16 kHz.
    "ant_neuro_*": replace(EEGO, rate_hz=500),
    "unicorn": PAIRED,
    "explore_*": PAIRED_BY_MAC,
    "enophone": PAIRED_BY_MAC,
    "freeeeg*": DONGLE,
    "ironbci_32": DONGLE,
    "neuropawn_*": DONGLE,
    "aavaa_*": BLUETOOTH,
    "brainalive": BLUETOOTH,
    "brainbit": BLUETOOTH,
    "callibri_*": BLUETOOTH,
    "ob[35]000_*": BLUETOOTH,
    "synchroni_*": BLUETOOTH,
    # The sender may be another computer.
    "streaming": BoardFacts(
        "Give the multicast address that it is sent to as --address IP:PORT.", own_clock=True
    ),
    "playback_file": BoardFacts("On Windows, give the file a path of ASCII characters only."),
}


def facts_of(name: str) -> BoardFacts:
    return next((facts for key, facts in BOARDS.items() if fnmatchcase(name, key)), BoardFacts())

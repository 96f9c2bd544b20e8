"""How far LSL reaches. liblsl reads its settings once a process, so this comes before all else."""

import configparser
import io
import os
from pathlib import Path

LOOPBACK = {
    "ports": {"IPv6": "disable"},
    "multicast": {
        "ResolveScope": "machine",
        "MachineAddresses": "{127.0.0.1}",
        "ListenAddress": "127.0.0.1",
        "Interfaces": "{127.0.0.1}",
        "AddressesOverride": "{127.0.0.1}",
    },
    "lab": {"KnownPeers": "{127.0.0.1}"},
}


def lab_settings() -> Path | None:
    """The file that liblsl would read by itself."""
    places = [os.environ.get("LSLAPICFG", ""), "lsl_api.cfg", "~/lsl_api/lsl_api.cfg"]
    paths = [Path(place).expanduser() for place in [*places, "/etc/lsl_api/lsl_api.cfg"]]
    return next((path for path in paths if path.is_file()), None)


def settings_text(local: bool) -> str:
    """The lab's own settings, with liblsl's chatter off, and if `local` kept to this computer."""
    from paradigms import SpellerError
    from paradigms.text_files import read_text

    settings = configparser.ConfigParser(strict=False, interpolation=None)
    settings.optionxform = str  # type: ignore[assignment,method-assign]
    if path := lab_settings():
        try:
            settings.read_string("\n".join(line.strip() for line in read_text(path).splitlines()))
        except configparser.Error as error:
            raise SpellerError(f"{path} is not a valid LSL settings file: {error}") from error
    # liblsl rejects the whole text for one empty value, and would then search the network.
    for section in settings.values():
        for name in [name for name, value in section.items() if not value.strip()]:
            del section[name]
    if local:
        settings.read_dict(LOOPBACK)
    if settings.get("log", "level", fallback="-1").startswith("-"):
        settings.read_dict({"log": {"level": "-3"}})
    text = io.StringIO()
    settings.write(text)
    return text.getvalue()


def set_scope(local: bool) -> None:
    import pylsl

    pylsl.set_config_content(settings_text(local))

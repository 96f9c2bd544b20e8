"""Arrays in, evidence out. Nothing here touches files, LSL or the screen."""

from importlib.util import find_spec
from typing import Any

from decoders.base import Decoder
from decoders.registry import make_decoder
from decoders.trials import Trials
from paradigms.extras import not_installed

__all__ = ["Decoder", "Trials", "make_decoder"]
# Without scikit-learn, `from decoders import *` must still work.
if find_spec("sklearn"):
    __all__ += ["Classifier"]


def __getattr__(name: str) -> Any:
    """scikit-learn is an extra, and slow to import, so `Classifier` is loaded at its first use."""
    if name != "Classifier":
        raise AttributeError(f"module 'decoders' has no attribute '{name}'")
    if not find_spec("sklearn"):
        raise ImportError(not_installed("decoders.Classifier", "scikit-learn", "sklearn"))
    from decoders.scikit.classifier import Classifier

    return Classifier

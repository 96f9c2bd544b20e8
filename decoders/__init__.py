"""Arrays in, evidence out. Nothing here touches files, LSL or the screen."""

from decoders.base import Decoder
from decoders.registry import make_decoder
from decoders.trials import Trials

__all__ = ["Decoder", "Trials", "make_decoder"]

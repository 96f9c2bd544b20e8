"""Decoders by name."""

import sys
from typing import Any

from decoders.base import Decoder
from decoders.plugins import offered_decoder, offered_names
from decoders.published.cca import CCA, FilterBankCCA
from decoders.published.cross_subject import CrossSubjectTransfer
from decoders.published.dp_mafd import StimulusTransfer
from decoders.published.ecca import ExtendedCCA
from decoders.published.ms_ecca import MultiStimulusCCA
from decoders.published.pdcca import PhaseDifferenceCCA, PhaseDifferenceCCAPlus
from decoders.published.tcnn import TCNN, FilterBankTCNN
from decoders.published.tdca import TDCA
from decoders.published.trca import EnsembleTRCA
from decoders.transfer_plus.decoder import TransferPlus
from paradigms import Paradigm, SpellerError
from paradigms.errors import suggestion

DECODERS: dict[str, type[Decoder]] = {
    kind.name: kind
    for kind in (
        CCA,
        FilterBankCCA,
        PhaseDifferenceCCA,
        PhaseDifferenceCCAPlus,
        CrossSubjectTransfer,
        TransferPlus,
        StimulusTransfer,
        ExtendedCCA,
        MultiStimulusCCA,
        EnsembleTRCA,
        TDCA,
        FilterBankTCNN,
        TCNN,
    )
}
# Wong's zero-phase controls, and the decoder that each is with the option `zero_phase`.
ZERO_PHASE = {"pdcca0": "pdcca", "pdcca0+": "pdcca+"}


def decoder_class(name: str) -> type[Decoder]:
    """One of ours, or else one that an installed package offers."""
    ours = DECODERS | ZERO_PHASE
    if name in ours:
        return DECODERS[ZERO_PHASE.get(name, name)]
    offered = offered_decoder(name)
    if offered:
        return offered
    raise SpellerError(
        f'No decoder called "{name}". {suggestion(name, [*ours, *offered_names()])} '
        f"If it comes from another package, install that with {sys.executable} -m pip."
    )


def make_decoder(name: str, paradigm: Paradigm, sample_rate: float, **options: Any) -> Decoder:
    """A decoder for unfiltered (trial, channel, sample) EEG.

    Every decoder takes `channels` (names), `onset` (the sample at which flicker began), `sources`
    (other people's `Trials`), `latency_seconds`, `refresh_hz`, `bands` and `harmonics`, and
    ignores those it has no use for. docs/decoders.md lists the options of single decoders.

    >>> import numpy as np
    >>> from paradigms import make_paradigm
    >>> decoder = make_decoder("fbcca", make_paradigm([9, 11, 13]), sample_rate=250)
    >>> wave = np.sin(2 * np.pi * 11 * np.arange(decoder.samples(1.0)) / 250)
    >>> decoder.predict(wave.reshape(1, 1, -1)).tolist()
    [1]
    """
    if name in ZERO_PHASE:
        options["zero_phase"] = True
    return decoder_class(name)(paradigm, sample_rate, **options)


def default_decoder(paradigm: Paradigm, has_data: bool = True) -> str:
    """`has_data` says whether there are any trials, the person's own or sources', to learn from."""
    if paradigm.coding != "single":
        return "pdcca+"
    return "transfer+" if has_data else "fbcca"


def continuous_decoder() -> str:
    """The one to prefer for flicker with no onset, once it has been trained for the person."""
    return FilterBankTCNN.name

import sys

import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from decoders import make_decoder, published
from decoders.published.network import ConvolutionalNetwork
from paradigms import SpellerError, load_paradigm

pytestmark = pytest.mark.slow

PARADIGM = load_paradigm("jfpm4")


def test_the_network_has_the_papers_size():
    assert (
        sum(weights.numel() for weights in ConvolutionalNetwork(4, 9, 50, 4).parameters()) == 17_956
    )


def test_trained_on_sources_it_needs_no_onset_and_refuses_a_short_window():
    person, source = (simulated_blocks(PARADIGM, 3, seed=seed, response=12) for seed in (0, 1))
    decoder = make_decoder(
        "fb-tcnn", PARADIGM, 250, sources=[source], channels=person.channels, steps=60
    )
    assert np.mean(decoder.predict(person.eeg[..., 233:480]) == person.target) >= 0.75
    with pytest.raises(SpellerError, match=r"0\.2 s or more"):
        decoder.predict(person.eeg[..., :70])


def test_without_torch_the_message_says_what_to_install(monkeypatch):
    monkeypatch.delattr(published, "network")
    monkeypatch.delitem(sys.modules, "decoders.published.network")
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(SpellerError, match=r"pip install.*\[torch\]"):
        make_decoder("tcnn", PARADIGM, 250)

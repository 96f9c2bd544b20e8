import numpy as np
import pytest

from benchmarks.support.synthetic import simulated_blocks
from decoders import make_decoder
from paradigms import load_paradigm


@pytest.mark.parametrize("name", ["ecca", "dp-mafd"])
def test_on_one_channel_the_sign_of_a_filter_does_not_matter(name):
    paradigm = load_paradigm("jfpm4")
    trials = simulated_blocks(paradigm, 1).with_channels(["Oz"])
    decoder = make_decoder(name, paradigm, 250, onset=125).fit(trials.eeg, trials.target)
    scores, arrays = decoder.decision_function(trials.eeg[..., :400]), decoder.arrays()
    decoder.restore(arrays | {"template_filter_": -arrays["template_filter_"]})
    assert np.allclose(decoder.decision_function(trials.eeg[..., :400]), scores)

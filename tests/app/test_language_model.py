"""The pretrained model's part in prediction. No test downloads one."""

from collections import Counter

import numpy as np
import pytest

from app.writing.forecasting import Forecaster
from app.writing.habits import Habits, sentence_under_way
from app.writing.language import Language
from app.writing.planning import plan
from app.writing.pretrained import PROMPT, Pretrained
from app.writing.speller import Speller
from benchmarks.support.commands import wait_for
from paradigms import load_paradigm
from tests.app.test_writing import press, speller_for

WORDS, FREQUENCIES = ["can", "can't", "coat", "lunch"], np.array([0.3, 0.1, 0.4, 0.2])


class FondOfZebras:
    """Like the real one, it answers only for what it was told to expect a selection earlier."""

    def __init__(self, language):
        self._answer = np.where(np.array(language.words) == "zebra", 0.9, 1e-6)
        self.expected, self.missed = set(), []

    def expect(self, sentences):
        self.expected.update(sentences)

    def next_words(self, sentence):
        if sentence not in self.expected:
            self.missed.append(sentence)
            return None
        return self._answer


def writer(habits=None):
    language = Language("en", habits)
    return Speller(load_paradigm("jfpm40"), "writer", language.letters, language)


@pytest.fixture
def tiny_model(tmp_path):
    """A real network with random weights, and a token for each word."""
    transformers = pytest.importorskip("transformers", reason="needs the language-model extra")
    import tokenizers
    import torch

    names = ["?", "can", "Can", "coat", "Coat", "lunch", "Lunch", "you", "my", "-", "'"]
    vocabulary = {name: number for number, name in enumerate(names)}
    tokenizer = tokenizers.Tokenizer(tokenizers.models.WordLevel(vocabulary, "?"))
    tokenizer.pre_tokenizer = tokenizers.pre_tokenizers.Whitespace()
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer).save_pretrained(tmp_path)
    torch.manual_seed(0)
    sizes = {"hidden_size": 16, "intermediate_size": 16, "num_attention_heads": 2}
    config = transformers.LlamaConfig(
        vocab_size=len(names), num_hidden_layers=2, initializer_range=0.5, **sizes
    )
    network = transformers.LlamaForCausalLM(config).eval()
    network.save_pretrained(tmp_path)

    def next_words(sentence):
        with torch.no_grad():
            logits = network(torch.tensor([tokenizer.encode(f"{PROMPT} {sentence}").ids])).logits
        p = dict(zip(names, logits[0, -1].softmax(-1).tolist(), strict=True))
        can, coat, lunch = (p[word] + p[word.title()] for word in ("can", "coat", "lunch"))
        return np.array([0.75 * can, 0.25 * can, coat, lunch]) / (can + coat + lunch)

    return str(tmp_path), next_words


def test_a_forecast_changes_the_offers_and_leaves_own_words_among_them():
    speller = writer(Habits(sequences=Counter({"a zbyszek": 3})))
    speller.consult(FondOfZebras(speller.language))
    press(speller, *"a ")
    assert "zbyszek" in speller.labels()
    unexpected, expected = (speller.language.likely_words(text, "ze") for text in ("So ", "A "))
    assert max(unexpected, key=unexpected.get) == "zero"
    assert max(expected, key=expected.get) == "zebra"


def test_each_sentence_is_asked_for_a_selection_before_it_is_needed():
    speller, text = writer(), "Well, is Zoe in? I don't think so. Ask qwx"
    speller.consult(forecast := FondOfZebras(speller.language))
    forecast.missed.clear()
    plan(speller, text)
    assert forecast.missed == [] and sentence_under_way(text) in forecast.expected


@pytest.mark.slow
def test_reusing_earlier_tokens_gives_what_a_whole_pass_gives(tiny_model):
    folder, whole_pass = tiny_model
    model = Pretrained(folder, WORDS, FREQUENCIES)
    for sentence in ("", "Can you", "Can you my", "Can my coat", "Can my coat", "lunch", ""):
        assert model.next_words(sentence) == pytest.approx(whole_pass(sentence), rel=1e-3)


@pytest.mark.slow
def test_the_process_answers_what_is_expected(tiny_model):
    folder, whole_pass = tiny_model
    forecaster = Forecaster(folder, WORDS, FREQUENCIES)
    try:
        forecaster.expect(["Can you", "my"])
        wait_for(lambda: forecaster.next_words("my") is not None)
        assert forecaster.next_words("Can you") == pytest.approx(whole_pass("Can you"), rel=1e-3)
        assert (forecaster.next_words("you"), forecaster.take_problem()) == (None, None)
    finally:
        forecaster.close()


@pytest.mark.slow
def test_a_model_that_cannot_be_loaded_is_named_once_and_costs_nothing_else(tmp_path):
    speller, usual, problems = writer(), speller_for(), []
    forecaster = Forecaster(str(tmp_path), WORDS, FREQUENCIES)
    try:
        speller.consult(forecaster)
        wait_for(lambda: problems.append(speller.take_problem()) or problems[-1])
        assert press(speller, *"thank ") == press(usual, *"thank ")
    finally:
        forecaster.close()
    assert "language model failed" in problems[-1] and speller.take_problem() is None
    assert speller.labels() == usual.labels()

"""A pretrained causal language model's probabilities for the next word."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.writing.draft import agreement

# It sets the style, since the model was trained on web pages. Written by a language model.
PROMPT = """Short everyday messages:
- Can you bring me my coat?
- I am a little tired today.
- Thanks for coming.
- What time is lunch?
- Please call my sister.
-"""


class Pretrained:
    """`name` is a folder, or a model on Hugging Face, which is downloaded once."""

    def __init__(self, name: str, words: Sequence[str], frequencies: NDArray[np.float64]) -> None:
        import torch
        import transformers

        torch.set_num_threads(1)
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        self._tokenizer = _load(transformers.AutoTokenizer, name)
        # Other formats of weights are pickles.
        self._network = _load(
            transformers.AutoModelForCausalLM, name, dtype=torch.float32, use_safetensors=True
        )
        self._tokens: list[int] = []
        self._attention_cache = transformers.DynamicCache(config=self._network.config)
        capitalised = [word[0].upper() + word[1:] for word in words]
        forms = [words, capitalised]
        # (form, word)
        self._first_tokens = np.array(
            [[tokens[0] for tokens in self._encode([f" {w}" for w in form])] for form in forms]
        )
        # For each token, the summed frequency of the words that begin with it.
        together = np.bincount(self._first_tokens.ravel(), np.tile(frequencies, len(forms)))
        self._shares_of_token = frequencies / together[self._first_tokens]

    def next_words(self, sentence: str) -> NDArray[np.float32]:
        """(word,) probabilities after the beginning of a sentence, with either case.

        One pass gives the next token's. The words that begin with it share that by frequency.
        """
        tokens = self._next_tokens(self._encode([f"{PROMPT} {sentence}".rstrip()])[0])
        words = (tokens[self._first_tokens] * self._shares_of_token).sum(axis=0)
        return (words / words.sum()).astype(np.float32)

    def _next_tokens(self, tokens: list[int]) -> NDArray[np.float64]:
        """Only the tokens that differ from the last call's go through the network."""
        import torch

        kept = agreement(tokens[:-1], self._tokens)
        if kept < len(self._tokens):
            self._attention_cache.crop(kept - len(self._tokens))
        with torch.inference_mode():
            output = self._network(torch.tensor([tokens[kept:]]), cache=self._attention_cache)
        self._tokens = tokens
        return np.asarray(output.logits[0, -1].double().softmax(-1))

    def _encode(self, texts: list[str]) -> list[list[int]]:
        return list(self._tokenizer(texts, add_special_tokens=False)["input_ids"])


def _load(kind: Any, name: str, **options: Any) -> Any:
    """The hub is asked only for what is not stored yet, and no model brings code of its own."""
    options["trust_remote_code"] = False
    with contextlib.suppress(OSError, ValueError):
        return kind.from_pretrained(name, local_files_only=True, **options)
    return kind.from_pretrained(name, **options)

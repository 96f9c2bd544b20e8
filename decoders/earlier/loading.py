"""What a session stored under an earlier rule, made ready to decide again."""

from collections.abc import Mapping
from typing import Any

from decoders.earlier.rule1 import Rule1
from decoders.earlier.rule2 import Rule2
from decoders.earlier.transfer_plus import TransferPlus
from decoders.registry import make_decoder
from decoders.signal.linalg import Array
from decoders.stopping.rule import Rule


def earlier_selector(
    settings: Mapping[str, Any], rule: Rule, arrays: Mapping[str, Array]
) -> Rule1 | Rule2:
    options = dict(settings)
    name = options.pop("name")
    decoder = (
        TransferPlus(**options) if name == TransferPlus.name else make_decoder(name, **options)
    )
    return (Rule1 if rule.version == 1 else Rule2)(decoder.restore(arrays), rule, arrays)

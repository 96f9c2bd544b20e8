"""The layers and the training of FB-tCNN (Ding 2021, section II.C). Needs PyTorch."""

import math
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from paradigms.arrays import Array

# The paper's layers: the feature maps of the first three convolutions and of the fourth, the stride
# of the second, and the kernel of the third.
MAPS = 16
FUSED_MAPS = 32
STRIDE = 5
KERNEL = 5
# The paper's training.
DROPOUT = 0.4
L2 = 0.01
BATCH = 256
LEARNING_RATE = 1e-3
# One trial in so many validates, after every so many steps.
ONE_HELD_OUT_IN = 5
VALIDATE_EVERY = 25


class ConvolutionalNetwork(nn.Module):
    """(window, band, channel, sample) in, class scores out.

    The bands share the first three convolutions, but not their batch norms.
    """

    def __init__(self, bands: int, channels: int, samples: int, classes: int) -> None:
        super().__init__()
        strided = math.ceil(samples / STRIDE)
        padding = (strided - 1) * STRIDE
        self.padding = (padding // 2, padding - padding // 2)
        across_channels = nn.Conv1d(channels, MAPS, 1)
        across_window = nn.Conv1d(MAPS, MAPS, samples, STRIDE)
        local = nn.Conv1d(MAPS, MAPS, KERNEL)
        self.shared = nn.ModuleList([across_channels, across_window, local])
        # One norm over all bands' maps side by side is a norm for each band.
        self.norms = nn.ModuleList(nn.BatchNorm1d(MAPS * bands) for _ in self.shared)
        self.head = nn.Sequential(
            nn.Dropout(DROPOUT),
            nn.Conv1d(MAPS, FUSED_MAPS, strided - KERNEL + 1),
            nn.BatchNorm1d(FUSED_MAPS),
            nn.ELU(),
            nn.Flatten(),
            nn.Dropout(DROPOUT),
            nn.Linear(FUSED_MAPS, classes),
        )

    def forward(self, windows: Tensor) -> Tensor:
        count, bands = windows.shape[:2]
        features = windows.flatten(0, 1)
        for depth, (convolution, norm) in enumerate(zip(self.shared, self.norms, strict=True)):
            if depth > 0:
                features = functional.dropout(features, DROPOUT, self.training)
            if depth == 1:
                features = functional.pad(features, self.padding)
            features = convolution(features).reshape(count, MAPS * bands, -1)
            features = functional.elu(norm(features)).reshape(count * bands, MAPS, -1)
        return self.head(features.reshape(count, bands, MAPS, -1).sum(dim=1))

    def log_probabilities(self, windows: Array) -> Array:
        with torch.no_grad():
            return self.eval()(_levelled(windows)).log_softmax(dim=1).double().numpy()

    def weights(self) -> dict[str, Array]:
        return {name: value.numpy().copy() for name, value in self.state_dict().items()}

    def with_weights(self, weights: dict[str, Array]) -> "ConvolutionalNetwork":
        self.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
        return self


def train(
    banded: Array, targets: Array, samples: int, classes: int, steps: int
) -> ConvolutionalNetwork:
    """Train on random windows of (trial, band, channel, sample); keep the best in validation."""
    generator = np.random.default_rng(0)
    windows = np.lib.stride_tricks.sliding_window_view(banded.astype(np.float32), samples, axis=-1)

    def batch(trials: Array, size: int) -> tuple[Tensor, Tensor]:
        chosen = generator.choice(trials, size)
        positions = generator.integers(windows.shape[3], size=size)
        return _levelled(windows[chosen, :, :, positions]), torch.tensor(targets[chosen])

    held_out = _held_out(targets, generator)
    training = np.setdiff1d(np.arange(len(targets)), held_out)
    validation_inputs, validation_wanted = batch(held_out if held_out.size else training, 2 * BATCH)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        network = ConvolutionalNetwork(banded.shape[1], banded.shape[2], samples, classes)
        kernels = [weight for weight in network.parameters() if weight.ndim == 3]
        optimiser = torch.optim.Adam(network.parameters(), lr=LEARNING_RATE)
        best = network
        best_loss = np.inf
        for step in range(1, steps + 1):
            inputs, wanted = batch(training, BATCH)
            loss = functional.cross_entropy(network.train()(inputs), wanted)
            optimiser.zero_grad()
            penalty = L2 * sum(kernel.square().sum() for kernel in kernels)
            (loss + penalty).backward()
            optimiser.step()
            if step % VALIDATE_EVERY == 0 or step == steps:
                with torch.no_grad():
                    outputs = network.eval()(validation_inputs)
                    loss = functional.cross_entropy(outputs, validation_wanted)
                if loss.item() < best_loss:
                    best = deepcopy(network)
                    best_loss = loss.item()
    return best


def _held_out(targets: Array, generator: np.random.Generator) -> Array:
    """Whole trials: a fifth of each target's, and none of a target that has fewer than three."""
    groups = [generator.permutation(np.flatnonzero(targets == t)) for t in np.unique(targets)]
    return np.concatenate([group[: round(len(group) / ONE_HELD_OUT_IN)] for group in groups])


def _levelled(windows: Array) -> Tensor:
    """Each window at one size, which makes the network blind to units."""
    size = windows.std(axis=(1, 2, 3), keepdims=True)
    return torch.tensor(windows / np.where(size > 0, size, 1), dtype=torch.float32)

"""The layers and the training of FB-tCNN (Ding 2021, section II.C). Needs PyTorch."""

from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from paradigms.arrays import Array

DROPOUT = 0.4
L2 = 0.01
BATCH = 256
STRIDE = 5


class ConvolutionalNetwork(nn.Module):
    """(window, band, channel, sample) in, class scores out.

    The bands share the first three convolutions, but not their batch norms.
    """

    def __init__(self, bands: int, channels: int, samples: int, classes: int) -> None:
        super().__init__()
        strided = -(-samples // STRIDE)
        padding = (strided - 1) * STRIDE
        self.padding = (padding // 2, padding - padding // 2)
        self.shared = nn.ModuleList(
            [nn.Conv1d(channels, 16, 1), nn.Conv1d(16, 16, samples, STRIDE), nn.Conv1d(16, 16, 5)]
        )
        # One norm over all bands' channels side by side is a norm for each band.
        self.norms = nn.ModuleList(nn.BatchNorm1d(16 * bands) for _ in self.shared)
        self.head = nn.Sequential(
            nn.Dropout(DROPOUT),
            nn.Conv1d(16, 32, strided - 4),
            nn.BatchNorm1d(32),
            nn.ELU(),
            nn.Flatten(),
            nn.Dropout(DROPOUT),
            nn.Linear(32, classes),
        )

    def forward(self, windows: Tensor) -> Tensor:
        count, bands = windows.shape[:2]
        features = windows.flatten(0, 1)
        for depth, (convolution, norm) in enumerate(zip(self.shared, self.norms, strict=True)):
            if depth:
                features = functional.dropout(features, DROPOUT, self.training)
            if depth == 1:
                features = functional.pad(features, self.padding)
            features = convolution(features).reshape(count, 16 * bands, -1)
            features = functional.elu(norm(features)).reshape(count * bands, 16, -1)
        return self.head(features.reshape(count, bands, 16, -1).sum(dim=1))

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
    validation = batch(held_out if held_out.size else training, 2 * BATCH)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        network = ConvolutionalNetwork(banded.shape[1], banded.shape[2], samples, classes)
        kernels = [weight for weight in network.parameters() if weight.ndim == 3]
        optimiser = torch.optim.Adam(network.parameters(), lr=1e-3)
        best_loss, best = np.inf, network
        for step in range(1, steps + 1):
            inputs, wanted = batch(training, BATCH)
            loss = functional.cross_entropy(network.train()(inputs), wanted)
            optimiser.zero_grad()
            (loss + L2 * sum(kernel.square().sum() for kernel in kernels)).backward()
            optimiser.step()
            if step % 25 == 0 or step == steps:
                with torch.no_grad():
                    loss = functional.cross_entropy(network.eval()(validation[0]), validation[1])
                if loss.item() < best_loss:
                    best_loss, best = loss.item(), deepcopy(network)
    return best


def _held_out(targets: Array, generator: np.random.Generator) -> Array:
    """Whole trials: a fifth of each target's, and none of a target that has fewer than three."""
    groups = [generator.permutation(np.flatnonzero(targets == t)) for t in np.unique(targets)]
    return np.concatenate([group[: (len(group) + 2) // 5] for group in groups])


def _levelled(windows: Array) -> Tensor:
    """Each window at one size, which makes the network blind to units."""
    size = windows.std(axis=(1, 2, 3), keepdims=True)
    return torch.tensor(windows / np.where(size > 0, size, 1), dtype=torch.float32)

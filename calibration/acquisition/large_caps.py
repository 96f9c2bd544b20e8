"""Which electrodes to decode, of a large cap whose names do not say where they lie."""

import numpy as np
import scipy
from numpy.typing import NDArray

from calibration.acquisition.devices import biosemi_visual_rows
from calibration.acquisition.montage import Montage
from calibration.acquisition.quality import GOOD, assess

# With more channels, the few seconds of EEG before a trial cannot show how their noise is related.
MOST_DECODED = 32
PROPOSED = 16
ALPHA_BAND_HZ = (8, 13)
WHOLE_BAND_HZ = (4, 45)


def needs_choice(montage: Montage) -> bool:
    return len(montage.used) > MOST_DECODED


def propose(montage: Montage, values: NDArray[np.float64]) -> tuple[int, ...]:
    """Rows of (channel, sample) values: those that a known layout puts over the visual cortex,
    then the good electrodes with the most alpha, since that rhythm comes from there too.
    """
    cap = montage.with_used(montage.eeg)
    eeg = cap.pick(values)
    is_good = [each.state == GOOD for each in assess(eeg, cap.names, cap.sample_rate)]
    merit = np.where(is_good, _alpha_share(eeg, cap.sample_rate), 0)
    ranked = [cap.used[index] for index in np.argsort(-merit)]
    by_layout = [row for row in biosemi_visual_rows(montage.labels) if row in cap.used]
    rows = list(dict.fromkeys([*by_layout, *ranked]))
    return tuple(sorted(rows[:PROPOSED]))


def _alpha_share(eeg: NDArray[np.float64], sample_rate: float) -> NDArray[np.float64]:
    finite = np.nan_to_num(eeg, posinf=0, neginf=0)
    hz, density = scipy.signal.welch(finite, sample_rate, nperseg=round(sample_rate))

    def power_in(low_hz: float, high_hz: float) -> NDArray[np.float64]:
        return density[:, (hz >= low_hz) & (hz <= high_hz)].sum(axis=1)

    return power_in(*ALPHA_BAND_HZ) / np.maximum(power_in(*WHOLE_BAND_HZ), np.finfo(float).tiny)

"""The papers behind the built-in decoders and paradigms, for a methods paragraph to cite."""

from typing import NamedTuple

from paradigms import Paradigm, load_paradigm


class Paper(NamedTuple):
    """`cited_as` stands in a sentence, and `reference` in the list below it."""

    cited_as: str
    reference: str


CHEN = Paper(
    "Chen et al., 2015",
    "Chen X, Wang Y, Gao S, Jung T-P, Gao X (2015). Filter bank canonical correlation analysis "
    "for implementing a high-speed SSVEP-based brain-computer interface. J Neural Eng 12, 046008.",
)
DING = Paper(
    "Ding et al., 2021",
    "Ding W et al. (2021). Filter bank convolutional neural network for short time-window "
    "steady-state visual evoked potential classification. doi:10.1109/TNSRE.2021.3132162",
)
LIANG = Paper(
    "Liang et al., 2020",
    "Liang L et al. (2020). Optimizing a dual-frequency and phase modulation method for "
    "SSVEP-based BCIs. J Neural Eng 17, 046026.",
)
NAKANISHI = Paper(
    "Nakanishi et al., 2015",
    "Nakanishi M, Wang Y, Wang Y-T, Jung T-P (2015). A comparison study of canonical correlation "
    "analysis based methods for detecting steady-state visual evoked potentials. PLoS ONE 10(10).",
)
WANG_BENCHMARK = Paper(
    "Y. Wang et al., 2017",
    "Wang Y, Chen X, Gao X, Gao S (2017). A benchmark dataset for SSVEP-based brain-computer "
    "interfaces. IEEE Trans Neural Syst Rehabil Eng 25, 1746-1752.",
)
WANG_TRANSFER = Paper(
    "Z. Wang et al., 2023",
    "Wang Z, Wong CM, Rosa A, Qian T, Jung T-P, Wan F (2023). Stimulus-stimulus transfer based on "
    "time-frequency-joint representation in SSVEP-based BCIs. IEEE Trans Biomed Eng 70, 603-615.",
)
WONG = Paper(
    "Wong et al., 2023",
    "Wong CM, Wang Z, Wang B, Rosa A, Jung T-P, Wan F (2023). Enhancing detection of "
    "multi-frequency-modulated SSVEP using phase difference constrained canonical correlation "
    "analysis. doi:10.1109/TNSRE.2023.3243290",
)
ZHANG = Paper(
    "Zhang et al., 2023",
    "Zhang et al. (2023). Cross-subject transfer learning for boosting recognition performance in "
    "SSVEP-based BCIs. doi:10.1109/TNSRE.2023.3250953",
)

OF_DECODERS = {
    "fbcca": CHEN,
    "pdcca": WONG,
    "pdcca+": WONG,
    "pdcca0": WONG,
    "pdcca0+": WONG,
    "transfer": ZHANG,
    "dp-mafd": WANG_TRANSFER,
    "tcnn": DING,
    "fb-tcnn": DING,
}
OF_PARADIGMS = {"jfpm40": WANG_BENCHMARK, "jfpm12": NAKANISHI, "dual40": LIANG, "am6": WONG}


def paper_of_paradigm(paradigm: Paradigm) -> Paper | None:
    """A lab's own file may have a built-in name, and other frequencies."""
    if paradigm.name in OF_PARADIGMS and paradigm.same_flicker(load_paradigm(paradigm.name)):
        return OF_PARADIGMS[paradigm.name]
    return None

"""Times SSVEPAnalysisToolbox. `speed.py` runs this with a scratch environment's Python."""

import json
import sys
import time

import numpy as np
from SSVEPAnalysisToolbox.algorithms import ETRCA, TDCA, SCCA_qr

arrays = np.load(sys.argv[1])
trials, targets = list(arrays["banded"]), arrays["targets"].tolist()
weights = arrays["weights"].tolist()
models = {
    "fbcca": SCCA_qr(weights_filterbank=weights),
    "etrca": ETRCA(weights_filterbank=weights),
    "tdca": TDCA(n_component=8, n_delay=2, weights_filterbank=weights),
}
medians = {}
for name, model in models.items():
    model.fit(X=trials, Y=targets, ref_sig=list(arrays["references"]))
    spans = []
    for trial in trials[:9]:
        began = time.perf_counter()
        model.predict([trial])
        spans.append(time.perf_counter() - began)
    medians[name] = float(np.median(spans))
print(json.dumps(medians))

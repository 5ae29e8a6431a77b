"""Write db4.json: PyWavelets' answers on synthetic signals, for the tests of internal/base/dsp."""

import json
from pathlib import Path

import numpy as np
import pywt

THRESHOLD_SDS = 0.5


def case(block: int, levels: int) -> dict[str, object]:
    noise = np.random.default_rng(block).normal(size=block)
    signal = np.round(3 + np.sin(np.arange(block) / 9) + noise * np.linspace(0.1, 1, block), 4)
    smooth, *details = pywt.wavedec(signal, "db4", mode="symmetric", level=levels)
    magnitudes = np.sort(np.abs(details[-1]))
    threshold = THRESHOLD_SDS * magnitudes[len(magnitudes) // 2] / 0.6745
    shrunk = [pywt.threshold(detail, threshold, "soft") for detail in details]
    return {
        "signal": signal.tolist(),
        "smooth": smooth.tolist(),
        "details": [detail.tolist() for detail in reversed(details)],
        "denoised": pywt.waverec([smooth, *shrunk], "db4", mode="symmetric")[:block].tolist(),
    }


if __name__ == "__main__":
    cases = [case(256, 5), case(225, 5), case(14, 1)]
    Path(__file__).with_name("db4.json").write_text(json.dumps(cases) + "\n")

"""Write scipy.json: SciPy's answers on a synthetic signal, for the tests of internal/base/dsp."""

import json
from pathlib import Path

import numpy as np
from scipy import signal

RATE_HZ = 1000


def response(sections: np.ndarray, samples: np.ndarray) -> list[float]:
    filtered, _ = signal.sosfilt(sections, samples, zi=signal.sosfilt_zi(sections) * samples[0])
    return [round(value, 10) for value in filtered]


def main() -> None:
    samples = np.round(14 + np.random.default_rng(1).normal(size=120), 4)
    designs = {
        "bandpass 4 20 450": signal.butter(4, [20, 450], "bandpass", fs=RATE_HZ, output="sos"),
        "bandpass 3 20 350": signal.butter(3, [20, 350], "bandpass", fs=RATE_HZ, output="sos"),
        "bandpass 1 90 110": signal.butter(1, [90, 110], "bandpass", fs=RATE_HZ, output="sos"),
        "highpass 4 30": signal.butter(4, 30, "highpass", fs=RATE_HZ, output="sos"),
        "highpass 5 30": signal.butter(5, 30, "highpass", fs=RATE_HZ, output="sos"),
        "lowpass 4 5": signal.butter(4, 5, fs=RATE_HZ, output="sos"),
        "lowpass 3 460": signal.butter(3, 460, fs=RATE_HZ, output="sos"),
        "notch 50 30": signal.tf2sos(*signal.iirnotch(50, 30, fs=RATE_HZ)),
        "notch 60 10": signal.tf2sos(*signal.iirnotch(60, 10, fs=RATE_HZ)),
    }
    answers = {name: response(sections, samples) for name, sections in designs.items()}
    text = json.dumps({"signal": samples.tolist(), "filtered": answers})
    Path(__file__).with_name("scipy.json").write_text(text + "\n")


if __name__ == "__main__":
    main()

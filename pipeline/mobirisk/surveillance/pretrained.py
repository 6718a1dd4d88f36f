"""The optional pretrained member: Chronos-2 (Ansari et al. 2025), without any tuning.

It is given the square roots of the last four years of the region's counts. Having learnt from many
other series, it brings the experience that one city's history lacks.
"""

import functools
import importlib.util
from pathlib import Path
from typing import Any

import numpy as np

from mobirisk.arrays import FloatArray
from mobirisk.errors import InputError
from mobirisk.surveillance.ensemble import Pretrained
from mobirisk.surveillance.scoring import LEVELS

_PERIODS_OF_CONTEXT = 208
# Every forecast asks for so many steps or a multiple, so that past ones can be used again.
_STEPS_AT_ONCE = 16


def find_model(name: str) -> Path:
    """Return the folder of a model, which is downloaded once if it is named as on Hugging Face."""
    if importlib.util.find_spec("chronos") is None:
        raise InputError(
            "forecast.pretrained needs packages that are not installed.\n"
            'Run pip install "mobirisk[pretrained]", or switch it off.'
        )
    if Path(name).is_dir():
        return Path(name).resolve()

    from huggingface_hub import snapshot_download

    wanted = ["*.json", "*.safetensors"]
    try:
        # A model that is here already is not updated, so a night's forecast needs no network.
        return Path(snapshot_download(name, allow_patterns=wanted, local_files_only=True))
    except (OSError, ValueError):
        pass
    try:
        return Path(snapshot_download(name, allow_patterns=wanted))
    except Exception as error:
        raise InputError(
            f'The model "{name}" is no folder, and could not be downloaded '
            f"({type(error).__name__}).\nCheck forecast.model and the network, or name a folder "
            "that holds the model."
        ) from error


@functools.lru_cache(maxsize=1)
def load_model(folder: Path) -> Pretrained:
    """Return the member. It remembers its answers, since a backtest asks the same many times."""
    pipeline = _load_pipeline(folder)

    @functools.lru_cache(maxsize=4096)
    def roots_ahead(context: bytes, steps: int) -> FloatArray:
        # One series at a time, because the size of a batch changes the last digits.
        roots = np.frombuffer(context, np.float32).copy()
        quantiles, _ = pipeline.predict_quantiles(
            [roots], prediction_length=steps, quantile_levels=LEVELS.tolist()
        )
        return quantiles[0][0].numpy().astype(float)

    def forecast(counts: FloatArray, steps: int) -> FloatArray:
        context = np.sqrt(counts[-_PERIODS_OF_CONTEXT:]).astype(np.float32)
        asked = -(-steps // _STEPS_AT_ONCE) * _STEPS_AT_ONCE
        roots = roots_ahead(context.tobytes(), asked)[:steps]
        return np.sort(roots.clip(0), axis=1) ** 2

    return forecast


def _load_pipeline(folder: Path) -> Any:
    from chronos import Chronos2Pipeline
    from transformers.utils import logging

    logging.disable_progress_bar()
    try:
        return Chronos2Pipeline.from_pretrained(str(folder), device_map="cpu")
    except Exception as error:
        raise InputError(
            f"{folder} does not hold a Chronos-2 model ({type(error).__name__}).\n"
            "Check forecast.model."
        ) from error

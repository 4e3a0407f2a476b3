"""Keras 1 spells most layers and options differently. This rewrites them as Keras 2 has them."""

from __future__ import annotations

import re
from typing import Any

_OPTIONS = {
    "nb_filter": "filters",
    "filter_length": "kernel_size",
    "subsample": "strides",
    "subsample_length": "strides",
    "border_mode": "padding",
    "atrous_rate": "dilation_rate",
    "bias": "use_bias",
}
_MERGES = {
    "sum": "Add",
    "mul": "Multiply",
    "ave": "Average",
    "max": "Maximum",
    "concat": "Concatenate",
    "dot": "Dot",
    "cos": "Dot",
}
_WITH_UNITS = {"Dense", "TimeDistributedDense", "MaxoutDense", "LSTM", "GRU", "SimpleRNN"}


def modernise(cls: str, config: dict[str, Any], ordering: str | None) -> tuple[str, dict[str, Any]]:
    """The later name and options of a layer. `ordering` is the model's, for layers that do not save it."""
    config = dict(config)
    name = re.sub(r"^(Atrous)?(Separable|Depthwise)?Convolution", r"\2Conv", cls)
    name = re.sub(r"^Deconvolution(\dD)", r"Conv\1Transpose", name)
    kernel: tuple[str, ...] = ()
    if "Conv" in name or name.startswith("LocallyConnected"):
        config |= {new: config[old] for old, new in _OPTIONS.items() if old in config}
        kernel = ("nb_row", "nb_col", "kernel_dim1", "kernel_dim2", "kernel_dim3")
    else:
        config |= {_OPTIONS[old]: config[old] for old in ("border_mode", "bias") if old in config}
    if sizes := [config[key] for key in kernel if key in config]:
        config["kernel_size"] = sizes
    if "pool_length" in config:
        config |= {"pool_size": config["pool_length"], "strides": config.get("stride")}
    if name == "UpSampling1D" and "length" in config:
        config["size"] = config["length"]
    if name in _WITH_UNITS and "output_dim" in config:
        config["units"] = config["output_dim"]
    if "Dropout" in name and "p" in config:
        config["rate"] = config["p"]
    if name == "ZeroPadding2D" and isinstance(sides := config.get("padding"), dict):
        config["padding"] = [sides.get(f"{side}_pad", 0) for side in ("top", "bottom", "left", "right")]
    if name == "ZeroPadding2D" and len(edges := _listed(config.get("padding"))) == 4:
        config["padding"] = [edges[:2], edges[2:]]
    if "data_format" not in config and re.search(r"[23]D", name):
        first = config.get("dim_ordering", ordering) == "th"
        config["data_format"] = "channels_first" if first else "channels_last"
    if name == "Merge" and config.get("mode_type", "raw") == "raw":
        name = _MERGES.get(str(config.get("mode")), name)
        config |= {"axis": config.get("concat_axis", -1), "axes": config.get("dot_axes", -1)}
    return ("Lambda" if name == "Merge" and "mode" in config else name), config


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []

"""Rules for the layers that prepare and augment data."""

from __future__ import annotations

from ...data.network import Dim
from ...shapes.axes import image_axes, image_shape
from ...shapes.sizes import total
from ...shapes.windows import Window
from .call import Call, Result, Rules, count, known, listed, unchanged

_AUGMENTING = """
    AugMix AutoContrast ContrastLimitedAdaptiveHistogramEqualization CutMix Equalization MaxNumBoundingBoxes
    MixUp Mosaic RandAugment Rescaling Solarization RandomBrightness RandomColorDegeneration RandomColorJitter
    RandomContrast RandomElasticTransform RandomErasing RandomFlip RandomGaussianBlur RandomGrayscale
    RandomHue RandomInvert RandomPerspective RandomPosterization RandomRotation RandomSaturation
    RandomSharpness RandomShear RandomTranslation RandomZoom
"""

_ENCODINGS = {"one_hot": "One-hot", "multi_hot": "Multi-hot", "count": "Counts", "tf_idf": "TF-IDF"}
"""Hidden, these would make one number seem to be many."""


def _normalization(call: Call, out: Result) -> None:
    out.attrs["function"] = "standard"
    unchanged(call, out)
    axes = [axis for axis in listed(call.config["axis"]) if axis is not None]
    # A mean, a variance and a counter, unless the statistics were given as numbers.
    adapted = call.config.get("mean") is None
    out.params = 2 * count(call.shape[axis] for axis in axes) + 1 if adapted else 0


def _depth(call: Call) -> Dim:
    config = call.config
    if config.get("bin_boundaries") is not None:
        return len(config["bin_boundaries"]) + 1
    stated = (
        "num_tokens",
        "num_bins",
        "max_tokens" if config.get("pad_to_max_tokens") else "vocabulary_size",
    )
    return next((config[name] for name in stated if config.get(name)), None)


def _encoding(call: Call, out: Result) -> None:
    mode = call.config.get("output_mode", "int")
    if mode in _ENCODINGS:
        out.title(_ENCODINGS[mode])
    shape = call.shape
    if mode == "int":
        out.shapes = [shape]
    elif mode == "one_hot" and (len(shape) == 1 or shape[-1] != 1):
        out.shapes, out.carry = [(*shape, _depth(call))], [(0, 0)]
    else:
        out.shapes = [(*shape[:-1], _depth(call))]


def _text(call: Call, out: Result) -> None:
    tokens = call.config.get("output_mode", "int") == "int"
    out.title("Text vectorisation")
    size = call.config.get("output_sequence_length") if tokens else _depth(call)
    out.shapes, out.makes, out.carry = [(call.shape[0], size)], "bt" if tokens else "bc", []


def _stretch(call: Call, out: Result) -> None:
    axis = (1 if call.channels_last else 2) + (call.cls == "RandomWidth")
    out.shapes = [tuple(None if place == axis else size for place, size in enumerate(call.shape))]


def _mel(call: Call, out: Result) -> None:
    out.title("Mel spectrogram")
    *batch, samples = call.shape
    stride = call.config["sequence_stride"]
    padded = total(samples, stride + 1)
    out.shapes = [(*batch, call.config["num_mel_bins"], padded and padded // stride)]
    out.makes, out.reads, out.carry = "bct", "bt", []


def _stft(call: Call, out: Result) -> None:
    config = call.config
    out.title("STFT")
    length = config["frame_length"]
    step = config.get("frame_step") or length // 2
    bins = (config.get("fft_length") or 1 << (length - 1).bit_length()) // 2 + 1
    out.params = length * bins * (1 if config["mode"] in ("real", "imag") else 2)
    bins *= 2 if config["mode"] == "stft" else 1
    batch, samples, channels = call.shape if call.channels_last else (call.shape[i] for i in (0, 2, 1))
    frame = Window(length, step, padding=None if config.get("padding") == "same" else (0, 0))
    frames = frame.output_size(samples) if isinstance(samples, int) else None
    sizes, depth = (
        ([frames, bins], channels) if config.get("expand_dims") else ([frames], known(channels) * bins)
    )
    out.shapes = [image_shape(batch, depth, sizes, call.channels_last)]
    out.makes = image_axes(len(sizes) + 2, call.channels_last)
    out.reads = "btc" if call.channels_last else "bct"


RULES: Rules = {
    **dict.fromkeys(_AUGMENTING.split(), ("math", unchanged)),
    **dict.fromkeys(("RandomHeight", "RandomWidth"), ("math", _stretch)),
    **dict.fromkeys(
        ("CategoryEncoding", "Discretization", "Hashing", "HashedCrossing", "IntegerLookup", "StringLookup"),
        ("math", _encoding),
    ),
    "Normalization": ("norm", _normalization),
    "TextVectorization": ("math", _text),
    "MelSpectrogram": ("math", _mel),
    "STFTSpectrogram": ("math", _stft),
}

"""Bytes to a ModelProto, and the contents of the tensors that it stores."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from google.protobuf.message import DecodeError
from onnx import helper, numpy_helper

from ...operator import StepError
from ..damage import stump

_EXPORT = "export the model with torch.onnx.export, or give its code to the torch source"
_KERAS = "read it with the keras source"
_CONVERT = "convert it to ONNX first, or give the model that it was made from"
_FOREIGN = (
    (
        rb"version https://git-lfs",
        "is a Git LFS pointer, not the model itself",
        "fetch it with: git lfs pull",
    ),
    (rb"(\.\./)*[./]*(git/)?annex/objects/", "is a git-annex pointer", "fetch it with: git annex get"),
    (rb"\x89HDF", "is an HDF5 file, not an ONNX model", _KERAS),
    (rb"\x80[\x02-\x05]", "is a Python pickle, such as a torch checkpoint, not an ONNX model", _EXPORT),
    (rb"\x1f\x8b|BZh\d|\xfd7zXZ", "is compressed", "unpack it, and give the .onnx file inside"),
    (rb"....ORTM", "is in ONNX Runtime's own format", "give the .onnx file that it was converted from"),
    (rb"....TFL3", "is a TensorFlow Lite model, not an ONNX model", _CONVERT),
    (
        rb"GGUF",
        "is a GGUF file, which holds weights and no graph",
        "give the model's config to the hf source",
    ),
    (rb'....\x00{4}\{"', "is a safetensors file, which holds weights and no graph", _EXPORT),
    (rb"(?i)\s*<(!doctype|html)", "is a web page, not an ONNX model", "download the raw file, not its page"),
    (rb"(\xef\xbb\xbf)?\s*[{\[]", "is JSON, not an ONNX model", f"if it describes a Keras model, {_KERAS}"),
)


def parse_model(data: bytes, name: str) -> Any:
    """`name` is what messages call the file."""
    model = onnx.ModelProto()
    try:
        model.ParseFromString(data)
    except DecodeError:
        raise _unreadable(data, name) from None
    if not model.HasField("graph") or not all(map(_has_sound_text, [model.graph, *model.functions])):
        raise _unreadable(data, name)
    # These follow the graph, and version 3 made them required. Cut between the two, a file still parses.
    if model.ir_version >= 3 and not model.opset_import:
        raise _unreadable(data, name)
    return model


def _has_sound_text(graph: Any) -> bool:
    """protobuf accepts a name that is not UTF-8, and hands it over as bytes."""
    texts = [each.name for each in getattr(graph, "initializer", ())]
    for port in [*graph.input, *graph.output]:
        texts.append(getattr(port, "name", port))
        texts += [dim.dim_param for dim in port.type.tensor_type.shape.dim] if hasattr(port, "type") else []
    for node in graph.node:
        texts += [
            node.name,
            node.op_type,
            node.domain,
            *node.output,
            *(each.value for each in node.metadata_props),
        ]
        if not all(_has_sound_text(each.g) for each in node.attribute if each.HasField("g")):
            return False
    return all(isinstance(text, str) for text in texts)


def _unreadable(data: bytes, name: str) -> StepError:
    cause, hint = _diagnose(data)
    return StepError(f"'{name}' {cause}", option="path", hint=hint)


def _diagnose(data: bytes) -> tuple[str, str]:
    if cause := stump(data.strip(), b"\x08\x01"):
        return cause, "export or download the model again"
    for start, cause, hint in _FOREIGN:
        if re.match(start, data[:256], re.DOTALL):
            return cause, hint
    if data.startswith(b"PK"):
        try:
            members = zipfile.ZipFile(io.BytesIO(data)).namelist()
        except zipfile.BadZipFile:
            members = []
        if any(member.endswith("data.pkl") for member in members):
            return "is a torch checkpoint, not an ONNX model", _EXPORT
        if "config.json" in members:
            return "is a Keras archive, not an ONNX model", _KERAS
        return "is a zip archive, not an ONNX model", "unpack it, and give the .onnx file inside"
    if b"tensorflow" in data[:4096].lower() and b"onnx" not in data[:4096].lower():
        return "looks like a TensorFlow graph, not an ONNX model", "convert it with tf2onnx"
    # A model begins with its IR version: field 1, a small number.
    if re.match(rb"\x08[\x01-\x1f]", data):
        return "begins as an ONNX model, but is cut short or damaged", "export or download the model again"
    return "is not an ONNX model", "give a file that torch.onnx.export, tf2onnx or onnx.save wrote"


class Store:
    """Reads stored tensors on demand. Those in a file beside the model are read only if it is there."""

    def __init__(
        self, folder: Path | None = None, depend: Callable[[Path], None] = lambda path: None
    ) -> None:
        self.folder, self.depend = folder, depend
        self.missing: set[str] = set()
        """The data files that were wanted and not found."""
        self._seen: set[Path] = set()

    def read(self, proto: Any) -> np.ndarray | None:
        if proto is not None and proto.data_location == onnx.TensorProto.EXTERNAL and not proto.raw_data:
            proto = self._fetch(proto)
        if proto is None or proto.data_type == onnx.TensorProto.STRING:
            return None
        try:
            return np.asarray(numpy_helper.to_array(proto))
        except (KeyError, TypeError, ValueError):
            return None  # Tools that strip the weights from a model leave their shapes.

    def _fetch(self, proto: Any) -> Any:
        entries = {entry.key: entry.value for entry in proto.external_data}
        location = Path(entries.get("location", ""))
        # The format allows only paths below the model's folder.
        if self.folder is None or location.is_absolute() or ".." in location.parts:
            self.missing.add(str(location))
            return None
        path = self.folder / location
        try:
            if path not in self._seen and not path.is_dir():
                self._seen.add(path)
                self.depend(path)
            width = helper.tensor_dtype_to_np_dtype(proto.data_type).itemsize
            offset = int(entries.get("offset", 0))
            with path.open("rb") as file:
                file.seek(offset)
                raw = file.read(min(int(entries.get("length", 1 << 62)), width * int(np.prod(proto.dims))))
            if offset + int(entries.get("length", 1)) > path.stat().st_size:
                raise ValueError("cut short")
        except (KeyError, OSError, ValueError):
            self.missing.add(str(location))
            return None
        return onnx.TensorProto(dims=proto.dims, data_type=proto.data_type, raw_data=raw)

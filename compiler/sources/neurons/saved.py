"""Gathered neurons as one .npz file, from which figures are drawn with no model, samples or torch."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from typing import Any

from ...data.neurons import Neurons
from ...operator import StepError
from ..damage import DAMAGED, stump

FORMAT, VERSION = "netfig-neurons", 1


def to_bytes(neurons: Neurons) -> bytes:
    """The array `index` is JSON, in which {"array": name} stands for another array."""
    import numpy as np

    arrays: dict[str, Any] = {}

    def name_of(array: Any) -> dict[str, str]:
        arrays[name := str(len(arrays))] = array
        return {"array": name}

    index = json.dumps({"format": FORMAT, "version": VERSION, **neurons.to_json()}, default=name_of)
    file = io.BytesIO()
    np.savez(file, index=np.frombuffer(index.encode(), "u1"), **arrays)
    return file.getvalue()


def from_bytes(data: bytes, name: str) -> Neurons:
    import numpy as np

    if cause := stump(data[:64], b"PK\x03\x04"):
        raise StepError(f"'{name}' {cause}", option="path")
    try:
        # netfig stores its arrays as they are, so a file that unpacks to more is not its own.
        if sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist()) > len(data):
            raise ValueError
        with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as arrays:
            index = arrays["index"].tobytes()
            head = json.loads(index)
            if head["format"] != FORMAT:
                raise ValueError
            if head["version"] > VERSION:
                message = (
                    f"'{name}' has format version {head['version']}, and this netfig reads up to {VERSION}"
                )
                raise StepError(message, option="path", hint="a newer netfig saved it, so upgrade")
            found = json.loads(
                index, object_hook=lambda item: arrays[item["array"]] if "array" in item else item
            )
        return Neurons.from_json(
            {key: value for key, value in found.items() if key not in ("format", "version")}
        )
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        hint = "`path` is for a file from netfig.gather(...).save(); otherwise give `model` and `samples`"
        raise StepError(
            f"'{name}' does not hold gathered neurons, or {DAMAGED}", option="path", hint=hint
        ) from error

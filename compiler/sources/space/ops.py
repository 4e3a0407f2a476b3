"""Names of layers, as benchmarks and people spell them."""

from __future__ import annotations

import re
from dataclasses import replace

from ...data.space import ABSENT, Op

_NOTHING = {"none", "zero", "zeroize", "zeros", "null", ""}
_SKIPS = {"skipconnect", "skip", "identity", "id", "skipconnection", "shortcut"}
_KINDS = {
    "pool": "pool",
    "deconv": "deconv",
    "conv|^mb|bottleneck|^k\\d": "conv",
    "dense|linear|mlp|ffn|^fc": "dense",
    "att|mha": "attention",
    "lstm|gru|rnn": "recurrent",
    "norm|^bn$|^ln$": "norm",
    "relu|gelu|silu|swish|tanh|sigmoid|softmax|^elu": "activation",
    "dropout": "dropout",
}


def plain_name(written: str) -> str:
    """nor_conv_3x3 and conv3x3-bn-relu are both conv3x3."""
    name = re.sub(r"^nor_|[-_]bn[-_]relu$", "", written.strip().lower().replace("×", "x"))
    joined = re.sub(r"[\s_-]+", "", name)
    if joined in _NOTHING or joined in _SKIPS:
        return "none" if joined in _NOTHING else "skip"
    return joined if re.fullmatch(r"[a-z]+\d+x\d+", joined) else re.sub(r"\s+", "_", name)


def kind_of(name: str) -> str | None:
    if name == "skip":
        return name
    return next((kind for pattern, kind in _KINDS.items() if re.search(pattern, name)), None)


class Vocabulary:
    """Numbers the ops as they are met."""

    def __init__(self) -> None:
        self.ops: list[Op] = []
        self._by_name: dict[str, int] = {}
        self._by_spelling: dict[str, int] = {}

    def layer(self, written: str, kind: str | None = None) -> int:
        if (index := self._by_spelling.get(written)) is not None:
            return index
        name = plain_name(written)
        if name == "none":
            return self._by_spelling.setdefault(written, ABSENT)
        index = self.add(Op(name, kind or kind_of(name) or "custom"))
        if written.strip() not in (op := self.ops[index]).written:
            self.ops[index] = replace(op, written=(*op.written, written.strip()))
        return self._by_spelling.setdefault(written, index)

    def add(self, op: Op) -> int:
        if op.name not in self._by_name:
            self._by_name[op.name] = len(self.ops)
            self.ops.append(op)
        return self._by_name[op.name]

"""Generates specs/data/encoder.onnx: a small transformer encoder as torch exports it, without its weights.

python scripts/export_encoder.py
"""

import io
from pathlib import Path

import onnx
import torch
from torch import nn

TARGET = Path(__file__).parents[1] / "specs" / "data" / "encoder.onnx"
WIDTH, HEADS = 128, 4


class Attention(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.query, self.key, self.value, self.out = (nn.Linear(WIDTH, WIDTH) for _ in range(4))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        batch, tokens, _ = x.shape
        q, k, v = (
            part(x).view(batch, tokens, HEADS, WIDTH // HEADS).transpose(1, 2)
            for part in (self.query, self.key, self.value)
        )
        mixed = nn.functional.scaled_dot_product_attention(q, k, v)
        return self.out(mixed.transpose(1, 2).reshape(batch, tokens, WIDTH))


class Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.norm1, self.attention, self.norm2 = nn.LayerNorm(WIDTH), Attention(), nn.LayerNorm(WIDTH)
        self.mlp = nn.Sequential(nn.Linear(WIDTH, 4 * WIDTH), nn.GELU(), nn.Linear(4 * WIDTH, WIDTH))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x + self.attention(self.norm1(x))
        return x + self.mlp(self.norm2(x))


def main() -> None:
    torch.manual_seed(0)
    blocks = [Block() for _ in range(4)]
    model = nn.Sequential(nn.Embedding(8000, WIDTH), *blocks, nn.LayerNorm(WIDTH), nn.Linear(WIDTH, 9))
    file = io.BytesIO()
    # This opset has neither a layer norm nor GELU, so both are written out as arithmetic.
    torch.onnx.export(
        model.eval(),
        (torch.ones(1, 16, dtype=torch.long),),
        file,
        dynamo=False,
        opset_version=14,
        input_names=["ids"],
        output_names=["tags"],
        dynamic_axes={"ids": {0: "batch", 1: "T"}},
    )
    exported = onnx.load_from_string(file.getvalue())
    for tensor in exported.graph.initializer:
        if len(tensor.dims) > 1:
            onnx.external_data_helper.set_external_data(tensor, "encoder.data")
            tensor.ClearField("raw_data")
    TARGET.write_bytes(exported.SerializeToString())


if __name__ == "__main__":
    main()

"""transformers imports these names wherever it finds a torchvision."""

from enum import Enum

InterpolationMode = Enum("InterpolationMode", "NEAREST_EXACT BOX BILINEAR HAMMING BICUBIC LANCZOS")

"""Makes a folder of labelled samples from the photographs that come with scikit-image, and a spec for it.

Each photograph is a class, and its samples are random crops. All of them are CC0 or in the public domain.
Usage: python scripts/crop_photographs.py FOLDER [CROPS_OF_EACH]; then netfig build FOLDER -o FOLDER.
"""

from __future__ import annotations

import random
import sys
from importlib.util import find_spec
from pathlib import Path

from PIL import Image, ImageOps

PHOTOGRAPHS = {
    "astronaut": "astronaut.png",
    "cat": "chelsea.png",
    "coffee": "coffee.png",
    "coins": "coins.png",
    "rocket": "rocket.jpg",
    "tissue": "ihc.png",
}
SIDE = 224
SPEC = """\
source net = neurons("hf:microsoft/resnet-50", "photographs", name: "ResNet-50")
view main = net | cnnvis()
"""


def main(folder: Path, count: int) -> None:
    package = find_spec("skimage")
    if package is None or package.origin is None:
        sys.exit("the photographs come with scikit-image: pip install scikit-image")
    chance = random.Random(0)
    for name, file in PHOTOGRAPHS.items():
        photograph = Image.open(Path(package.origin).parent / "data" / file).convert("RGB")
        (place := folder / "photographs" / name).mkdir(parents=True, exist_ok=True)
        for index in range(count):
            side = round(min(photograph.size) * chance.uniform(0.35, 0.95))
            left, top = (chance.randint(0, size - side) for size in photograph.size)
            crop = photograph.resize(
                (SIDE, SIDE), Image.Resampling.LANCZOS, (left, top, left + side, top + side)
            )
            (ImageOps.mirror(crop) if index % 2 else crop).save(place / f"{index:04}.jpg", quality=92)
    (folder / "resnet50.nfig").write_text(SPEC)


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 40)

"""Compares a gallery that has been built with its stored geometry: python -m pins.built SPECS FIGURES

.ci/try-install runs this with the lowest versions. A model of transformers must only be there, since its
code, and so its figure, differs from version to version.
"""

import sys
from pathlib import Path

from pins.store import GALLERY, changes, figures_in

from netfig.frontends.arguments import spec_files


def problems(specs: Path, folder: Path):
    figures = figures_in(folder)
    for spec in spec_files(specs):
        own = {stem: lines for stem, lines in figures.items() if stem.partition(".")[0] == spec.stem}
        if not own or not all((folder / f"{stem}.png").exists() for stem in own):
            yield f"{spec.name}: a figure is missing"
        elif not _uses_transformers(spec) and (report := changes(GALLERY, spec.stem, own)):
            yield report


def _uses_transformers(spec: Path) -> bool:
    text = spec.read_text("utf-8")
    models = [model for model in spec.parent.glob("models/*.py") if f"models/{model.name}" in text]
    return "hf(" in text or any("transformers" in model.read_text("utf-8") for model in models)


if __name__ == "__main__":
    sys.exit("\n".join(problems(Path(sys.argv[1]), Path(sys.argv[2]))) or None)

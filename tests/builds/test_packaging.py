"""An editable install finds a folder that the wheel leaves out, so no other test would miss it."""

import tomllib
from pathlib import Path

REPOSITORY = Path(__file__).parents[2]


def test_the_wheel_has_every_folder_of_code():
    setup = tomllib.loads((REPOSITORY / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join([package, *file.parent.relative_to(REPOSITORY / folder).parts])
        for package, folder in setup["package-dir"].items()
        for file in (REPOSITORY / folder).rglob("*.py")
    }
    assert found == set(setup["packages"])

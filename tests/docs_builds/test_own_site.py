"""netfig's own site: the real configuration, hooks and operators, with a small gallery."""

import re
import shutil
from pathlib import Path

import pytest
from docs_builds.sites import NET, TWO_VIEWS, YAML, Page, write

from netfig.compiler.operator.signature import operator, operator_names

REPOSITORY = Path(__file__).parents[2]
TOPIC = f"""# A new topic

[Its `own` caption.](../specs/new.nfig){{ width=3in }}

See [the spec](../specs/new.nfig), [a script](../scripts/site/hooks.py) and `[code](../specs/new.nfig)`.
`netfig help snac` lists the options.

```netfig
{NET.replace("17", "19")}```

<!-- gallery -->
"""


def test_new_specs_pages_and_operators_appear_by_themselves(root, mkdocs):
    pytest.importorskip("material")
    config = (REPOSITORY / "mkdocs.yml").read_text()
    for folder in ("scripts/site", "docs/assets"):
        shutil.copytree(REPOSITORY / folder, root / folder)
    listed = re.findall(r"([\w-]+\.md)$", config, re.MULTILINE)
    assert all((REPOSITORY / "docs" / name).is_file() for name in listed)
    write(root, {"mkdocs.yml": config, "docs/topic.md": TOPIC} | {f"docs/{n}": f"# {n}\n" for n in listed})
    specs = {"new.nfig": f"# A *new* <b> one,\n# in `two` lines.\n# No more.\n{NET}", "new.yaml": YAML}
    write(root / "specs", {**specs, "more/two.nfig": TWO_VIEWS, "shared.nfig": "param a = 1\n"})
    done = mkdocs("--strict")
    assert done.status == 0, done.err

    def page(name):
        found = Page(root / "build/site" / name / "index.html")
        found.tags = [each for each in found.tags if "netfig-dark" not in each[1].get("class", "")]
        return found

    gallery = page("gallery")
    assert gallery.shows(31, 17, 23)
    assert "A *new* <b> one, in two lines." in gallery.text and "No more" not in gallery.text
    assert page("gallery/more-two").shows(31, 37) and TWO_VIEWS in page("gallery/more-two").text

    topic = page("topic")
    assert topic.shows(17, 19, 31) and 'width="216pt"' in topic.pictures[0]
    assert "Its own caption." in topic.text and "param units = 19" in topic.text
    assert "a script and [code](../specs/new.nfig)" in topic.text
    assert {"href": "../gallery/new/"} in topic.all("a")
    assert {"href": "../reference/snac/"} in [link for link in topic.all("a") if len(link) == 1]
    assert "A new topic" in page("preview").text, "it is in the navigation"

    for name in operator_names():
        text = page(f"reference/{name}").text
        fields = operator(name).options.model_fields
        assert [key for key, field in fields.items() if (field.alias or key) not in text] == [], name
    assert "braces[].text" in page("reference/net2vis").text
    assert "--depfile" in page("reference/command-line").text

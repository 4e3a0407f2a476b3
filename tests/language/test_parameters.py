"""Parameters, settings, themes and imports."""

import pytest

from netfig.frontends.arguments import setting

NET = "network net = input(8) -> dense(4)\n"
TWO = NET + "view a = net | snac(width: 2in, theme: dark)\nview b = net | net2vis()\n"


def settings(*words):
    return dict(map(setting, words))


def test_a_setting_reaches_all_that_depends_on_its_parameter(plan):
    spec = "network net = input(8) -> dense(twice)\nparam twice = units * 2\nparam units = 2"
    assert plan(spec).named["net"].value.params == 9 * 4
    assert plan(spec, settings=settings("units=5")).named["net"].value.params == 9 * 10


@pytest.mark.parametrize(
    ("words", "a", "b"),
    [
        (["width=3in"], 216, 216),
        (["b.width=3in"], 144, 216),
        (["width=3in", "a.width=4in"], 288, 216),
        (["*.width=300"], 300, 300),
    ],
)
def test_a_setting_is_for_every_view_or_for_one(plan, words, a, b):
    assert [view.options.width for view in plan(TWO, settings=settings(*words)).figures] == [a, b]


def test_a_parameter_comes_before_an_option_of_its_name(plan):
    spec = "param width = 4\nnetwork net = input(8) -> dense(width)\nview v = net | snac"
    found = plan(spec, settings=settings("width=100", "*.width=3in"))
    assert (found.named["net"].value.params, found.named["v"].options.width) == (900, 216)


def test_a_part_of_an_option_is_set_and_the_rest_stays(plan):
    found = plan(TWO, settings=settings("theme.font=serif"))
    assert found.named["a"].given()["theme"] == {"base": "dark", "font": "serif"}


def test_a_step_with_a_dot_in_its_name_can_be_set(plan):
    assert (
        plan(NET + "view fig.1 = snac", settings=settings("fig.1.width=2in")).figures[0].options.width == 144
    )


@pytest.mark.parametrize("text", ["a: b # c", "[draft] Net", "1.10", "007", "x=y", "${a}", "no"])
def test_text_is_set_as_typed(plan, text):
    assert plan(TWO, settings=settings(f"title={text}")).named["a"].options.title == text


def test_lists_and_records_can_be_set():
    assert settings("a=[1, two]", "b={c: 1e-3}") == {"a": [1, "two"], "b": {"c": 0.001}}


def test_a_bad_setting_is_an_error_that_blames_the_setting(errors):
    (unknown,) = errors(TWO, settings=settings("widht=3in"))
    assert unknown.hint == "did you mean 'width'?"
    (bad,) = errors(TWO, settings=settings("a.width=wide"))
    assert "not a length" in bad.message and "set from outside the spec" in bad.message


def test_themes_build_on_each_other_and_default_is_for_views_with_none(plan):
    themes = "theme default = {font: serif}\ntheme slides = {base: default, font_size: 12pt}\n"
    found = plan(themes + NET + "view a = snac\nview b = snac(theme: slides)\nview c = snac(theme: dark)")
    assert [view.given()["theme"] for view in found.figures] == [
        {"font": "serif"},
        {"font": "serif", "font_size": 12},
        {"base": "dark"},
    ]


@pytest.fixture
def shared(project):
    (project / "lib").mkdir()
    (project / "lib/house.yaml").write_text("params: {units: 4}\nthemes: {house: {font: serif}}")
    (project / "lib/all.nfig").write_text(
        'import "house.yaml"\nblock Head = dense(units)\nsource log = table("log.csv")\n'
        "view theirs = input(2) -> Head | snac"
    )
    return project / "lib"


def test_imports_bring_definitions_and_themes_but_no_figures(plan, shared):
    spec = 'import "lib/all.nfig"\nnetwork net = input(8) -> Head\nview v = net | snac(theme: house)'
    found = plan(spec)
    assert [view.given() for view in found.figures] == [{"theme": {"font": "serif"}}]
    assert found.named["net"].value.params == 36
    assert plan(spec + "\nparam units = 2").named["net"].value.params == 18


def test_an_imported_path_starts_at_its_own_file(plan, shared):
    found = plan("imports: [lib\\all.nfig, lib/house.yaml]\nanalyses: {best: log | top}", "yaml")
    assert found.named["log"].folder == shared


def test_two_imports_that_disagree_must_be_settled(plan, errors, shared):
    (shared / "other.nfig").write_text("param units = 5")
    spec = 'import "lib/house.yaml"\nimport "lib/other.nfig"\nnetwork net = input(8) -> dense(units)\n'
    (found,) = errors(spec)
    assert (found.message, found.span.line) == ("'units' comes from both house.yaml and other.nfig", 2)
    assert plan(spec + "param units = 1").named["net"].value.params == 9


def test_a_cycle_of_imports_is_named(errors, project):
    (project / "a.yaml").write_text("imports: b.nfig")
    (project / "b.nfig").write_text('\nimport "a.yaml"')
    (found,) = errors('import "a.yaml"')
    assert found.message.endswith("a.yaml → b.nfig → a.yaml")
    assert (found.span.file, found.span.line) == ("b.nfig", 2)


def test_a_mistake_in_an_import_is_reported_there_once(errors, project):
    (project / "bad.nfig").write_text("\nparam a = (")
    (project / "other.nfig").write_text('import "bad.nfig"')
    found = errors('import "bad.nfig"\nimport "other.nfig"\nimport "othr.nfig"')
    assert [(each.span.file, each.span.line) for each in found] == [("bad.nfig", 2), ("spec.nfig", 3)]
    assert found[1].hint == "did you mean 'other.nfig'?"

"""Every command and snippet of the manual is run, page by page. routes.py hands some to other tests."""

from pathlib import Path

import pytest
from manual.premises import PREMISES
from manual.routes import ROUTES, lines_for
from manual.snippets import PAGES, Snippet, snippets


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page)], ids=lambda path: path.name)
def test_a_reader_can_follow_it(page, reader):
    for snippet in snippets(page):
        try:
            for (name, words), premise in PREMISES.items():
                if name == page.name and words in snippet.text:
                    premise(reader, snippet)
            reader.follow(snippet)
        except Exception as problem:
            problem.add_note(f"{page.name}:{snippet.line}:\n{snippet.text}")
            raise


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("", "view main = input(8) -> relu | snac()\n"),
        ("text", "view main = input(8) -> relu | snac()\n"),
        ("ruby", "puts 1\n"),
        ("lua", "print(1)\n"),
        ("sh", "ls figures\n"),
        ("sh", "make clean\n"),
        ("sh", "netfig build a.nfig   # b.svg\n"),
        ("console", "$ netfig build a.nfig\nb.svg\n"),
        ("text", "a.nfig:1:1: error: it is sound\n"),
        ("nfig", 'view main = table("absent.csv") | chart(line, {x: a})\n'),
    ],
)
def test_a_fence_that_is_not_run_or_not_true_fails(reader, language, text):
    with pytest.raises(AssertionError):
        reader.follow(Snippet(PAGES[0], 1, language, text))


def test_no_route_or_premise_is_left_over():
    every = [snippet for page in PAGES for snippet in snippets(page)]
    for test, starts in ROUTES.items():
        assert f'lines_for("{test}")' in Path(__file__).with_name(test).read_text("utf-8")
        assert [
            start for start in starts if not any(line.startswith(start) for line in lines_for(test))
        ] == []
    for page, words in PREMISES:
        assert sum(each.page.name == page and words in each.text for each in every) == 1, (page, words)

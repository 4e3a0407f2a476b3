import json

import numpy as np
import pytest
from ranking.corpora import corpus_of, write
from support import run_operator

from netfig.compiler.data.corpus import Corpus
from netfig.compiler.operator import StepError
from netfig.compiler.sources.posts.names import mentions_in, tags_in


def pairs(corpus, array, names):
    return [(corpus.ids[post], names[name]) for post, name in array.T]


@pytest.mark.parametrize(
    ("text", "tags"),
    [
        ("(#One), #two_2! #a#b", ["One", "two_2", "a", "b"]),
        ("#हिन्दी #עברית #Привет #می\u200cخواهم", ["हिन्दी", "עברית", "Привет", "می\u200cخواهم"]),
        ("今天#人工智能#很热 #机器学习#啊", ["人工智能", "机器学习"]),
        ("今日は＃東京 です", ["東京"]),
        ("#love❤️ #go🚀now", ["love", "go"]),
        ("C# is #1, it&#39;s at https://example.org/?a=#top or page#two #️⃣", []),
    ],
)
def test_tags_are_found_in_any_script(text, tags):
    assert tags_in(text) == tags


def test_an_address_is_no_mention():
    assert mentions_in("@a_b, write to me@example.org. cc @c.d.") == ["a_b", "c.d"]


def test_spellings_of_a_name_are_one_item_under_the_usual_one(tmp_path):
    rows = [
        ["U1", "#Straße #ΟΔΟΣ"],
        ["@u1", "#STRASSE #οδος #ＡＩ"],
        ["u1", "#STRASSE #ai #İzmir #izmir #ai"],
    ]
    corpus = corpus_of(tmp_path, rows)
    assert corpus.users == ["u1"]
    assert corpus.tags == ["STRASSE", "ΟΔΟΣ", "ai", "İzmir"]
    assert corpus.tagging.shape == (2, 8)
    assert corpus.find("#straße") == corpus.find("tag:Strasse") == [4]
    assert corpus.find("post:2") == [1]


@pytest.mark.parametrize(
    "cell",
    [
        "a b",
        "#a #b",
        "#a#b",
        "a,b",
        "a, b",
        "a; b",
        "a|b",
        "['a', 'b']",
        '["a", "b"]',
        '[{"text": "a"}, {"text": "b"}]',
    ],
)
def test_a_column_of_tags_is_split_however_it_is_written(tmp_path, cell):
    corpus = corpus_of(tmp_path, [["u", "x", cell], ["u", "y", ""]], ["Screen Name", "Full_Text", "Hashtags"])
    assert pairs(corpus, corpus.tagging, corpus.tags) == [("1", "a"), ("1", "b")]


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("One, A.; Two, B.", ["One, A.", "Two, B."]),
        ("One, A. and Two, B.", ["One, A.", "Two, B."]),
        ("A. One, B. Two", ["A. One", "B. Two"]),
        ("A. One, B. Two and C. Three", ["A. One", "B. Two", "C. Three"]),
    ],
)
def test_papers_have_several_authors_and_keywords_with_spaces(tmp_path, cell, names):
    rows = [["Nets", "On nets.", cell, "deep learning; graphs"]]
    corpus = corpus_of(tmp_path, rows, ["Title", "Abstract", "Authors", "Author Keywords"])
    assert (corpus.users, corpus.tags, corpus.texts) == (
        names,
        ["deep learning", "graphs"],
        ["Nets\nOn nets."],
    )
    assert corpus.nouns == {"post": "paper", "user": "author", "tag": "keyword"}
    assert corpus.label(len(corpus) - 1) == "graphs"
    assert corpus.follows.shape[1] == len(names) * (len(names) - 1)


def test_columns_are_mapped_and_numbers_stay_names(tmp_path):
    rows = [[7, "x", 2022, 1, "01/02/2022"], [8, "y", "", 3, "02/03/2022"]]
    columns = {"author": "who", "text": "what", "tags": "about", "prior": "worth"}
    corpus = corpus_of(tmp_path, rows, ["who", "what", "about", "worth", "when"], columns=columns)
    assert (corpus.users, corpus.tags) == (["7", "8"], ["2022"])
    assert corpus.priors["post"][1] == pytest.approx(3 * corpus.priors["post"][0])


def test_nested_json_records_are_read(tmp_path):
    records = [
        {
            "id_str": "10",
            "user": {"screen_name": "a", "followers_count": 99},
            "text": "#x @b",
            "retweet_count": 9,
        },
        {
            "id_str": "11",
            "user": {"screen_name": "b", "followers_count": 0},
            "text": "#X",
            "retweet_count": 0,
        },
    ]
    (tmp_path / "posts.jsonl").write_text("\n".join(map(json.dumps, records)))
    corpus, _ = run_operator("posts", tmp_path, path="posts.jsonl")
    assert (corpus.ids, corpus.users, corpus.follows.tolist()) == (["10", "11"], ["a", "b"], [[0], [1]])
    assert corpus.priors["post"][0] > corpus.priors["post"][1] > 0
    assert corpus.priors["user"][0] > corpus.priors["user"][1] > 0


QUERIED = [
    ["a", "The tax bill #Vote"],
    ["b", "A taxi, and a bill"],
    ["b", "BILL: tax cuts #rt"],
    ["c", "减税法案"],
]


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("tax", "13"),
        ("tax*", "123"),
        ('"tax bill"', "1"),
        ("bill -cuts", "12"),
        (["#vote", "taxi"], "12"),
        ("@B bill", "23"),
        ("法案", "4"),
    ],
)
def test_a_query_keeps_the_posts_that_match(tmp_path, query, ids):
    assert corpus_of(tmp_path, QUERIED, query=query).ids == list(ids)


def test_stop_tags_leave_their_posts(tmp_path):
    corpus = corpus_of(tmp_path, [["a", "#RT #ny21 #keep"], ["a", "#NY19"]], stop_tags=["#rt", "ny*"])
    assert (corpus.tags, len(corpus.ids)) == (["keep"], 2)


def test_follows_and_priors_come_from_tables(tmp_path):
    write(tmp_path / "f.csv", ["source", "target", "weight"], [["A", "@b", 2], ["a", "x", 1], ["c", "c", 1]])
    write(tmp_path / "p.csv", ["user", "prior"], [["a", 4], ["b", 0]])
    rows = [["a", "#t"], ["b", "#u"], ["c", "z"]]
    corpus = corpus_of(tmp_path, rows, follows="f.csv", priors={"users": "p.csv", "tags": {"#T": 2, "u": 1}})
    assert (corpus.follows.tolist(), corpus.follow_weights.tolist()) == ([[0], [1]], [2])
    assert corpus.priors["user"] == pytest.approx([1, 0.0005, 0.5])
    assert corpus.priors["tag"] == pytest.approx([1, 0.5])
    turned = corpus_of(tmp_path, rows, follows={"path": "f.csv", "follower": "target"})
    assert turned.follows.tolist() == [[1], [0]]
    assert turned.fingerprint != corpus_of(tmp_path, rows, follows="f.csv").fingerprint


@pytest.mark.parametrize(
    ("header", "options", "message", "option"),
    [
        (["who", "text", "n"], {}, "looks like the author", "path"),
        (["author", "what", "n"], {}, "looks like the text", "path"),
        (["author", "text", "n"], {"columns": {"tags": "tag"}}, "no column 'tag'", ("columns", "tags")),
        (["author", "text", "n"], {"columns": {"prior": "n"}}, "'-1' in row 1", ("columns", "prior")),
        (["author", "text", "n"], {"query": "zzz"}, "matches the query", "query"),
        (["author", "text", "n"], {"follows": "none.csv"}, "no file", "follows"),
    ],
)
def test_bad_input_is_located(tmp_path, header, options, message, option):
    with pytest.raises(StepError, match=message) as problem:
        corpus_of(tmp_path, [["a", "b", -1]], header, **options)
    assert problem.value.option == option


def test_what_is_left_out_is_reported(tmp_path):
    write(tmp_path / "posts.csv", ["author", "text"], [["a", "x"], ["", "y"]])
    write(tmp_path / "f.csv", ["p", "q"], [["m", "n"]])
    corpus, ctx = run_operator("posts", tmp_path, path="posts.csv", follows="f.csv")
    assert corpus.texts == ["x"]
    assert [each.option for each in ctx.warnings] == ["path", "follows"]


def test_a_corpus_is_stored_with_its_version(corpus):
    assert np.array_equal(Corpus.from_json(corpus.to_json()).tagging, corpus.tagging)
    with pytest.raises(ValueError, match="newer netfig"):
        Corpus.from_json({**corpus.to_json(), "version": 99})

import netfig


def test_a_table_with_no_rows_says_so():
    figure = netfig.compile("view t = table(rows: {kind: [], step: []}) | tabulate()")
    assert ">No rows.<" in figure.svg and ">kind<" in figure.svg and figure.facts["rows"] == 0
    assert all(b"No rows." in figure.render(format) for format in ("tex", "md"))
    assert figure.render("csv").split() == [b"kind,step"]

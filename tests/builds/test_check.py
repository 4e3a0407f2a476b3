"""`netfig build --check`"""

from docs_builds.sites import IMPORTER, NET, TWO_VIEWS, rewrite_unseen, write

BUILD = ("build", ".", "-o", "figures")


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_it_fails_until_the_figure_is_built_again_and_writes_nothing(project, cli):
    write(project, {"net.nfig": IMPORTER, "shared.nfig": "param units = 41\n", "other.nfig": NET})
    done = cli(*BUILD, "--check")
    assert done.status == 1 and "net.nfig:1:1: error: figures/net.svg is missing" in done.err
    assert not (project / "figures").exists()
    cli(*BUILD)
    assert vars(cli(*BUILD, "--check")) == {"status": 0, "out": "", "err": ""}

    before = contents(project / "figures")
    rewrite_unseen(project / "shared.nfig", "param units = 43\n")
    for _ in range(2):
        done = cli(*BUILD, "--check")
        assert done.status == 1 and "figures/net.svg is stale" in done.err and "other" not in done.err
    assert contents(project / "figures") == before
    cli(*BUILD)
    assert cli(*BUILD, "--check").status == 0


def test_a_fresh_clone_elsewhere_passes_in_every_format(project, cli, monkeypatch):
    formats = ("--format", "svg,pdf,png,eps,html")
    write(project, {"net.nfig": NET})
    assert cli(*BUILD, *formats).status == 0
    monkeypatch.chdir(clone := project.rename(project.with_name("clone")))
    monkeypatch.setenv("NETFIG_CACHE", str(clone.with_name("empty")))
    # As Git checks text out on Windows.
    for path in (clone / "net.nfig", clone / "figures/net.svg"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    done = cli(*BUILD, *formats, "--check")
    assert (done.status, done.err) == (0, "")


def test_a_broken_spec_fails_and_a_figure_of_a_removed_view_is_named(project, cli):
    write(project, {"net.nfig": TWO_VIEWS})
    cli(*BUILD)
    write(project, {"net.nfig": TWO_VIEWS.replace("view b", "view c")})
    cli(*BUILD)
    done = cli(*BUILD, "--check")
    assert done.status == 0 and "figures/net.b.svg is not a figure of this spec any more" in done.err
    write(project, {"net.nfig": "view ("})
    assert cli(*BUILD, "--check").status == 1


def test_it_goes_with_no_option_that_writes(project, cli):
    assert cli(*BUILD, "--check", "--watch").status == cli(*BUILD, "--check", "--depfile", "d").status == 2

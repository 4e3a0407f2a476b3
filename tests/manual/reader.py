"""Does with each snippet of a page what its reader would, in the working folder."""

import re
import warnings
from pathlib import Path

import yaml
from manual import checks, hosts, shell

from netfig import NetfigWarning
from netfig.compiler.pipeline import plan_of
from netfig.compiler.plan.request import Request
from netfig.compiler.runtime.host import Host
from netfig.frontends.cli import COMMANDS
from netfig.grammar.diagnostics import Invalid


class Reader:
    def __init__(self, cli, capsys, monkeypatch):
        self._cli, self._capsys, self.monkeypatch = cli, capsys, monkeypatch
        self.specs = []
        """The files of the page's specs so far."""
        self.names = {"__name__": "__main__"}
        """The variables of the page's Python."""

    def follow(self, snippet):
        known = {
            "nfig": self.spec,
            "netfig": self.spec,
            "yaml": self.yaml,
            "step": self.step,
            "json": self.network,
            "csv": lambda table: hosts.write(table.file, table.text),
            "sh": self.commands,
            "lua": self.commands,
            "console": self.session,
            "python": self.python,
            "text": self.error,
            "toml": self.entry_point,
            "rst": hosts.restructured_text,
            "markdown": hosts.markdown,
            "make": hosts.make,
            "latex": hosts.latex,
        }
        assert snippet.language in known, f"nothing runs a fence labelled '{snippet.language}'"
        known[snippet.language](snippet)

    def cli(self, *words):
        self._capsys.readouterr()  # What earlier snippets have printed.
        return self._cli(*words)

    def netfig(self, *words):
        done = self.cli(*words)
        assert (done.status, done.err) == (0, ""), done.err
        return done.out

    def build(self, text, name="example.nfig"):
        """Gives the figures' SVG."""
        hosts.write(name, text)
        figures = [Path(file) for file in self.netfig("build", name, "-o", "built").splitlines()]
        assert figures
        return [figure.read_text("utf-8") for figure in figures]

    def spec(self, snippet):
        if snippet.text.startswith("%%"):
            hosts.notebook(snippet, self.names)
            return
        name = snippet.file or f"line{snippet.line}.nfig"
        self.build(self._completed(snippet.text, name), name)
        self.specs.append(name)

    def _completed(self, text, name):
        """A spec may use the steps of an earlier one on its page."""
        for whole in (text, *(f'{text}import "{earlier}"\n' for earlier in self.specs)):
            try:
                plan_of(Request(Path.cwd() / name, whole), Host())
            except Invalid:
                continue
            return whole
        return text

    def yaml(self, snippet):
        content, name = yaml.safe_load(snippet.text), f"line{snippet.line}.yaml"
        if content is None:
            hosts.schema_comment(snippet)
            return
        if "plugins" in content:
            hosts.mkdocs_config(snippet)
            return
        if "repos" in content or "jobs" in content:
            (checks.pre_commit if "repos" in content else checks.workflow)(snippet, self)
            return
        if "views" in content:
            self.build(snippet.text, name)
        else:
            hosts.write(name, snippet.text)
            self.netfig("inspect", name)
        self.specs.append(name)

    def step(self, snippet):
        """An analysis or a view in a table of examples, or a pipeline in a sentence."""
        hosts.write("step.nfig", self.names["pipeline"].format(snippet.text))
        self.netfig("inspect", "step.nfig", "main")

    def network(self, snippet):
        hosts.write("example.json", snippet.text)
        self.netfig("draw", "example.json", "-o", "example.svg")

    def commands(self, snippet):
        for line in snippet.text.splitlines():
            for each in self._filled(line):
                if done := shell.run(each, self):
                    assert (done.status, done.err) == (0, ""), f"{each}\n{done.err}"

    def _filled(self, line):
        """COMMAND is every command, SPEC the page's latest spec, NAME its only source and VIEW `main`."""
        if "COMMAND" in line:
            return [line.replace("COMMAND", name) for name in COMMANDS]
        if "SPEC" in line:
            return [line.replace(" NAME", "").replace("VIEW", "main").replace("SPEC", self.specs[-1])]
        return [line]

    def session(self, snippet):
        before, *turns = re.split(r"(?m)^\$ ", snippet.text)
        assert not before, "a console fence starts with '$ '"
        for turn in turns:
            line, _, shown = turn.partition("\n")
            if done := shell.run(line, self):
                assert done.out + done.err == shown, done.out + done.err
                assert done.status == (": error: " in shown)

    def error(self, snippet):
        """Its premise has written the mistake into the file that the message names."""
        place = re.match(r"(\S+?):[\d:]+ error: ", snippet.text)
        assert place, "a `text` fence is an error message; label anything else with its language"
        if place[1].endswith(".md"):
            assert snippet.text.strip() in hosts.mkdocs_warnings()
        else:
            done = self.cli("build", place[1])
            assert (done.status, done.err) == (1, snippet.text), done.err

    def python(self, snippet):
        if snippet.file:
            # A command of the page imports it.
            assert snippet.page.read_text("utf-8").count(snippet.file) > 1
            hosts.write(snippet.file, snippet.text)
        elif re.search(r"(?m)^def \w+\(ctx: Context", snippet.text):
            self._operator(snippet)
        else:
            self.execute("\n" * snippet.line + snippet.text, str(snippet.page))

    def execute(self, code, file="<premise>"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", NetfigWarning)
            warnings.filterwarnings("error", module=r"__main__|netfig\.")
            exec(compile(code, file, "exec"), self.names)

    def _operator(self, snippet):
        page = snippet.page.read_text("utf-8").split(snippet.text)[1]
        if re.match(r"```\n[^#]*```toml", page):
            self.names["operator"] = snippet.text
            return
        name = hosts.register_view(snippet.text, page, self.monkeypatch)
        (figure,) = self.build(f'view main = input(8) -> dense(4) -> relu | {name}(noun: "steps")')
        assert re.search(r">\d+ steps<", figure), figure

    def entry_point(self, snippet):
        hosts.install_package(snippet.text, self.names["operator"], self.monkeypatch)

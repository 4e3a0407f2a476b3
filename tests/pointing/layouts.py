"""One view's options in many layouts of both spellings, with numbered comments wherever one can stand."""

import json
import re
from itertools import count

NETWORK = "input(3, 16, 16) -> conv(8, 3, name: conv) -> Res * 3 -> Tail -> gap -> dense(10, name: head)"
BLOCKS = {
    "Res": "x -> add(x, x -> conv(8, 3) -> batchnorm -> relu -> conv(8, 3)) -> relu",
    "Tail": "conv(16, 3) -> batchnorm -> relu -> maxpool(2) -> conv(32, 1)",
}
LAYOUTS = (
    *("dsl-line", "dsl-lines", "dsl-ragged", "yaml-block", "yaml-flush", "yaml-flow", "yaml-ragged"),
    *("yaml-single", "yaml-double", "yaml-literal", "yaml-folded"),
)


def comments_of(text):
    return sorted(re.findall(r"# note \d+, 'it': \[", text))


class Writer:
    def __init__(self, rng):
        self.rng, self.numbers = rng, count()

    def note(self, chance=0.5):
        return f"  # note {next(self.numbers)}, 'it': [" if self.rng.random() < chance else ""

    def scalar(self, value):
        bare = isinstance(value, str) and value.isidentifier() and self.rng.random() < 0.6
        return value if bare else json.dumps(value)

    def flow(self, value, breaks, indent, brackets=None):
        """`breaks` is the chance of a line end at each place that can have one."""
        if not isinstance(value, list | dict):
            return self.scalar(value)
        inner = f"{indent}  "
        if isinstance(value, dict):
            items = [f"{self.scalar(k)}: {self.flow(v, breaks, inner)}" for k, v in value.items()]
        else:
            items = [self.flow(own, breaks, inner) for own in value]

        def gap(plain, to):
            return f"{self.note()}\n{to}" if self.rng.random() < breaks else plain

        opening, closing = brackets or ("{}" if isinstance(value, dict) else "[]")
        body = "".join(
            (f",{gap(' ', inner)}" if at else gap("", inner)) + own for at, own in enumerate(items)
        )
        comma = "," if items and breaks and self.rng.random() < 0.5 else ""
        return f"{opening}{body}{comma}{gap('', indent)}{closing}"

    def block(self, value, indent, flush):
        if not value or not isinstance(value, list | dict) or (indent[4:] and self.rng.random() < 0.25):
            return f" {self.flow(value, 0.2, indent)}{self.note()}"
        if isinstance(value, list):
            lead = indent[2:] if flush else indent
            rows = [f"{lead}- {self.flow(own, 0, indent)}{self.note()}" for own in value]
        else:
            rows = [
                f"{indent}{self.scalar(k)}:{self.block(v, f'{indent}  ', flush)}" for k, v in value.items()
            ]
        return self.note() + "".join(
            f"\n{row}" + (f"\n{self.note(1)}" * (self.rng.random() < 0.2)) for row in rows
        )

    def call(self, operator, options, breaks, indent):
        bare = not options and self.rng.random() < 0.5
        return f"net | {operator}" + ("" if bare else self.flow(options, breaks, indent, "()"))

    def spec(self, layout, operator, options):
        """Its file's name and its text."""
        style = layout.partition("-")[2]
        if layout.startswith("dsl"):
            call = self.call(operator, options, {"line": 0, "lines": 1, "ragged": 0.4}[style], "")
            blocks = "".join(f"block {name} = {body}{self.note()}\n" for name, body in BLOCKS.items())
            return (
                "a.nfig",
                f"{blocks}network net = {NETWORK}\nview main = {call}{self.note()}\nparam p = 1\n",
            )
        fields = {"type": operator, "from": "net", **options}
        if style in ("block", "flush"):
            view = self.block(fields, "    ", style == "flush")
        elif style in ("flow", "ragged"):
            view = f" {self.flow(fields, 0.4 * (style == 'ragged'), '   ')}{self.note()}"
        elif style in ("literal", "folded"):
            sign, breaks = ("|", 0.4) if style == "literal" else (">-", 0)
            view = f" {sign}{self.note()}\n    {self.call(operator, options, breaks, '    ')}"
        else:
            call = self.call(operator, options, 0, "")
            quoted = json.dumps(call) if style == "double" else f"'{call}'" if options else call
            view = f" {quoted}{self.note()}"
        blocks = "".join(f'  {name}: "{body}"{self.note()}\n' for name, body in BLOCKS.items())
        ending = self.rng.choice(["\nparams: {p: 1}\n", "\n", ""])
        return "a.yaml", f'blocks:\n{blocks}networks:\n  net: "{NETWORK}"\nviews:\n  main:{view}{ending}'

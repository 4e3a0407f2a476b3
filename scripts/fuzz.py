"""Coverage-guided fuzzing of netfig, in safe mode. Any input must give a value or a located error.

    pip install atheris
    python scripts/fuzz.py TARGET CORPUS_FOLDER -max_total_time=600

libFuzzer takes the further options, and saves an input that fails or hangs in the working folder.
"""

from __future__ import annotations

import json
import random
import re
import struct
import sys
import tempfile
from pathlib import Path
from typing import Any

from fuzz_checks import check
from fuzz_targets import BETWEEN_RECORDS, TARGETS, Target

_TOKEN = re.compile(rb"[\w.]+|->|\s+|.", re.DOTALL)
_VALUES = (
    b'0 1 -1 0.5 99999 1e30 1e999 99999999999999999999 null true NaN [] {} [0] [[1]] [null] "" "a"'.split()
)
_FLOATS = [struct.pack("<d", float(each)) for each in ("0", "-1", "1e308", "inf", "nan")]


def mutated(data: bytes, rng: random.Random) -> bytes:
    """Changes whole words and numbers. Unlike a changed byte, that mostly parses and reaches later stages."""
    if not data.isascii() and rng.random() < 0.7:
        at, new = rng.randrange(len(data)), rng.choice([rng.randbytes(1), rng.choice(_FLOATS)])
        return data[:at] + new + data[at + len(new) :]
    parts = _TOKEN.findall(data) or [b"0"]
    words = [at for at, part in enumerate(parts) if part[:1].isalnum()] or [0]
    numbers = [at for at in words if parts[at][:1].isdigit()] or words
    start = rng.randrange(len(parts))
    match rng.randrange(6):
        case 0:
            del parts[start : start + rng.randint(1, 4)]
        case 1:
            parts.insert(rng.randrange(len(parts)), b"".join(parts[start : start + rng.randint(1, 9)]))
        case 2:
            parts[rng.choice(words)] = parts[rng.choice(words)]
        case which:
            parts[rng.choice(words if which == 3 else numbers)] = rng.choice(_VALUES)
    return b"".join(parts)


def _save(target: Target, folder: Path, data: bytes) -> None:
    names = target.file.split()
    parts = data.split(BETWEEN_RECORDS) + [b""] * len(names) if names[1:] else [target.pack(data)]
    fixed = {name: text.encode() for name, text in target.beside.items() if not (folder / name).exists()}
    for name, part in (*fixed.items(), *zip(names, parts)):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).unlink(missing_ok=True)  # Writing over a file waits for the disk.
        (folder / name).write_bytes(part)


def _spec(source: str, data: bytes) -> str:
    text = data.decode(errors="replace")
    words = {"TEXT": json.dumps(text, ensure_ascii=False), "CODE": text}
    kind = "view" if re.search("diagram|tabulate", source) else "analysis" if "|" in source else "source"
    return f"{kind} it = " + re.sub("TEXT|CODE", lambda found: words[found[0]], source)


def attempt(target: Target, folder: Path, data: bytes) -> Any:
    """The step's value, or the spec's plan, or None after a located error. Anything else is raised."""
    # Imported here, so that atheris can instrument netfig as it loads.
    from netfig.compiler.pipeline import plan_of
    from netfig.compiler.plan.request import Request
    from netfig.compiler.runtime.cache import Cache
    from netfig.compiler.runtime.engine import Engine
    from netfig.compiler.runtime.host import Host
    from netfig.grammar.diagnostics import Invalid
    from netfig.renderers.export import FAULT_HINT, ExportError, render

    _save(target, folder, data)
    # Safe mode keeps a mutated import or pattern inside the folder.
    request = Request(folder / target.file, safe=folder)
    if target.source:
        request = Request(folder / "spec.nfig", _spec(target.source, data), safe=folder)
    host = Host(cache=Cache(None))
    host.confine(request.safe)
    host.toolchain = "fuzzing"
    try:
        plan = plan_of(request, host)
        value = Engine(host, debug=True).value(plan.named["it"]) if target.source else plan
        for format in target.formats:
            check(format, render(value, format))
        return value
    except ExportError as problem:
        if problem.hint == FAULT_HINT:
            raise
        return None
    except Invalid as problem:
        assert all(diagnostic.span for diagnostic in problem.diagnostics), problem
        return None


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(f"{__doc__}\nThe targets are: {', '.join(TARGETS)}")
    import atheris

    def mutate(data: bytes, most: int, seed: int) -> bytes:
        return mutated(data, random.Random(seed))[:most] if seed % 3 else atheris.Mutate(data, most)

    target, corpus = TARGETS[sys.argv.pop(1)], Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    # Steps import their parsers as they run, so the whole run stays inside the hook.
    with tempfile.TemporaryDirectory() as name, atheris.instrument_imports(include=["netfig"]):
        for number, seed in enumerate(target.seeds):
            (corpus / f"seed{number}").write_bytes(seed)
            if attempt(target, Path(name), seed) is None:
                sys.exit(f"seed{number} is refused, so it does not reach the parser's later stages")
        arguments = [sys.argv[0], "-timeout=20", "-max_len=4096", *sys.argv[1:]]
        atheris.Setup(arguments, lambda data: attempt(target, Path(name), data), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()

"""Small logs, and a way to read them."""

from support import run_operator


def write(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def log(*losses):
    return "step,loss\n" + "".join(f"{step},{loss}\n" for step, loss in enumerate(losses))


def read(root, path, **options):
    """The runs, and the warnings' messages."""
    found, ctx = run_operator("runs", root, path=path, **options)
    return found, [warning.message for warning in ctx.warnings]


def points(run, metric):
    curve = run.curves[metric]
    return list(zip(curve.steps.tolist(), curve.values.tolist()))


def snapshot(root):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in root.rglob("*") if path.is_file()}

"""Past a limit the refusal is quick: each case runs under a cap on memory and CPU time."""

import struct
import subprocess
import sys
import zipfile
import zlib

import pytest

resource = pytest.importorskip("resource")

VIEW = "\nview main = net | net2vis()"
ALIASES = "a0: &a0 [x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 15)
)
CASES = {
    "MAX_VALUES": ("a.yaml", "views: {}\nparams:\n  " + ALIASES.replace("\n", "\n  ")),
    "MAX_NESTING": ("a.nfig", "param a = " + "[" * 5000 + "]" * 5000),
    "MAX_REPEAT": ("a.nfig", "network net = input(4) -> relu * 10000000000" + VIEW),
    "MAX_STEPS": ("a.nfig", "network net = input(4) -> ((identity * 9999) * 9999) * 9999" + VIEW),
    "MAX_BLOCK_DEPTH": ("a.nfig", "block B = relu -> B -> B\nnetwork net = input(4) -> B" + VIEW),
    "MAX_CONFIG_BYTES": ("a.nfig", 'source net = keras("large.keras")' + VIEW),
    "MAX_PIXELS": (
        "a.nfig",
        'network n = input(4) -> relu\nview v = n | net2vis(samples: {input: "wide.png"})',
    ),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def write_files(folder, limit):
    if limit == "MAX_CONFIG_BYTES":
        archive = zipfile.ZipFile(folder / "large.keras", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        with archive, archive.open("config.json", "w") as member:
            for _ in range(201):
                member.write(b" " * 10**6)
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", 9000, 9000, 8, 6, 0, 0, 0), b"IDAT"]
    body = b"".join(struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    (folder / "wide.png").write_bytes(b"\x89PNG\r\n\x1a\n" + body)


@pytest.mark.parametrize("limit", CASES)
def test_the_refusal_is_located_and_names_its_limit(limit, tmp_path, monkeypatch):
    name, text = CASES[limit]
    (tmp_path / name).write_text(text)
    write_files(tmp_path, limit)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    command = [sys.executable, "-m", "netfig", "build", name]
    done = subprocess.run(command, cwd=tmp_path, preexec_fn=capped, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith(f"{name}:") and limit in done.stderr, done.stderr

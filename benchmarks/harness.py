"""What all benchmarks share: the flag `--quick`, and the meaning of their exit status."""

from __future__ import annotations

import argparse


def command_line(usage: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="do the work at a toy size, and judge no target")
    return parser


def chosen(parser: argparse.ArgumentParser, names: list[str], known: list[str]) -> list[str]:
    """With no names, all."""
    for name in names:
        if name not in known:
            parser.error(f"there is no part '{name}'; the parts are {', '.join(known)}")
    return names or known


def status(args: argparse.Namespace, met: bool, right: bool = True) -> int:
    """1 if a result is wrong, or if a target is missed at full size."""
    if args.quick:
        print("\nThis was a toy size: the figures mean nothing, and no target is judged.")
    return int(not (right and (met or args.quick)))

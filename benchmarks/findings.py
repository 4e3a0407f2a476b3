"""How often the findings name a planted fault, blame the wrong thing, or cry wolf.

    python benchmarks/findings.py [tuning] [held-out] [fresh] [--keep FOLDER] [--seed N] [--list]

It trains and records small runs of each model family: one for each healthy recipe, and one for each fault.
Each run is then judged twice, as it was recorded and as a plain log that has only its training loss.
With --keep the runs stay in a folder, and are not trained again.
"""

import json
import math
import shutil
import sys
import tempfile
import warnings
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import harness
import torch
from findings_faults import FAULTS, PLAIN, RECIPES, SYMPTOMS, Training, applies
from findings_models import GROUPS

from netfig.compiler.analyses.findings import find
from netfig.compiler.data.run import Run
from netfig.record import Store

STEPS = 240
NAMED, WRONG, ALARMS = 0.9, 0.02, 0.05
"""The targets."""


@dataclass
class Case:
    family: str
    fault: str
    """Empty for a healthy run."""
    folder: Path
    truth: dict
    twin: dict
    """The truth of the healthy run with the same recipe and seed."""

    @property
    def suffered(self):
        """It made under half of its twin's progress in validation, or a planted step doubled its loss."""
        if FAULTS[self.fault].located:
            own, usual = (each["losses"][self.truth["planted"] - 1] for each in (self.truth, self.twin))
            return not own < 2 * usual
        first, last = self.twin["scores"][0], self.twin["scores"][-1]
        return not self.truth["scores"][-1] < (first + last) / 2

    @property
    def counts(self):
        """A healthy run must have learned. A setting is a fault only if it did harm."""
        if not self.fault:
            return self.truth["scores"][-1] < 0.9 * self.truth["scores"][0]
        return FAULTS[self.fault].certain or self.suffered

    @property
    def is_high_rate(self):
        return "large-updates" in FAULTS[self.fault].named_by

    def named(self, found):
        fault = FAULTS[self.fault]
        found = [each for each in found if each.kind in fault.named_by]
        if self.fault in ("left-out", "detached"):
            found = [f for f in found if any(layer.startswith(self.truth["early"]) for layer in f.layers)]
        return any(each.step == self.truth["planted"] or not fault.located for each in found)

    def wrong(self, found):
        fault = FAULTS[self.fault]
        return any(each.kind not in {*SYMPTOMS, *fault.named_by, *fault.brings} for each in found)


def trained(folder, family, recipe, fault, seed, steps):
    if not (saved := folder / "truth.json").exists():
        shutil.rmtree(folder, ignore_errors=True)
        truth = Training(family, RECIPES[recipe], fault, 100 * seed + recipe, steps).record(folder)
        saved.write_text(json.dumps(truth), "utf-8")
    return json.loads(saved.read_text("utf-8"))


def cases(root, families, seed, quick):
    steps, recipes = (40, 1) if quick else (STEPS, len(RECIPES))
    for at, (name, family) in enumerate(list(families.items())[: 1 if quick else None]):
        home, twins = root / f"{name}-{seed}-{steps}", []
        for recipe in range(recipes):
            twins.append(trained(folder := home / f"healthy-{recipe}", family, recipe, "", seed, steps))
            yield Case(name, "", folder, twins[-1], twins[-1])
        for turn, fault in enumerate(FAULTS):
            if applies(fault, family) and not (quick and turn % 6):
                recipe = (at + turn + seed) % min(PLAIN, recipes)
                truth = trained(home / fault, family, recipe, fault, seed, steps)
                yield Case(name, fault, home / fault, truth, twins[recipe])


def plain_log(run):
    losses = {name: each for name, each in run.scalars.items() if "loss" in name and "val" not in name}
    return Run(run.name, series={"scalar": losses})


def share(flags):
    return sum(flags) / len(flags) if flags else math.nan


def cell(flags):
    return f"{sum(flags)} of {len(flags)}"


def report(group, every, listing):
    rows, alarms, left_out = defaultdict(lambda: defaultdict(list)), defaultdict(list), defaultdict(list)
    for case in every:
        run = Store(case.folder).load()
        found, logged = find(run), find(plain_log(run))
        if not case.counts:
            left_out["settings that did no harm" if case.fault else "healthy recipes that did not learn"] += [
                bool(found)
            ]
            verdict = "left out"
        elif not case.fault:
            alarms["recording"].append(bool(found))
            alarms["plain log"].append(bool(logged))
            verdict = "FALSE ALARM" if found or logged else ""
        else:
            for row in (rows[case.fault], rows["all"]):
                row["named"].append(case.named(found))
                row["wrong"].append(case.wrong(found))
                row["seen"] += [bool(logged)] if case.suffered else []
                row["rate"] += [any(e.kind == "large-updates" for e in found)] if case.is_high_rate else []
                row["wrong in log"].append(case.wrong(logged))
            verdict = "WRONG" if case.wrong(found) else "" if case.named(found) else "MISSED"
        if listing or verdict.isupper():
            kinds = (", ".join(f.kind + "!" * f.grave for f in each) or "nothing" for each in (found, logged))
            print(f"{verdict:11} {case.family} {case.folder.name}: {'; from its log: '.join(kinds)}")
    print(f"\n| {group} | cause named | a wrong cause | harm seen in the plain log |\n|---|---|---|---|")
    for fault in (each for each in (*FAULTS, "all") if each in rows):
        print(f"| {fault} | {' | '.join(cell(rows[fault][key]) for key in ('named', 'wrong', 'seen'))} |")
    named, wrong, false = share(rows["all"]["named"]), share(rows["all"]["wrong"]), share(alarms["recording"])
    print(f"\nCause named: {named:.1%} (target {NAMED:.0%}). Wrong cause: {wrong:.1%} (target {WRONG:.0%}).")
    print(f"Healthy runs with a finding: {cell(alarms['recording'])}, {false:.1%} (target {ALARMS:.0%}).")
    print(f"Of the high rates, {cell(rows['all']['rate'])} are called so; any others only diverge.")
    print(f"From plain logs: a wrong cause in {cell(rows['all']['wrong in log'])}", end=", ")
    print(f"and a finding on {cell(alarms['plain log'])} healthy runs.")
    for what, flags in left_out.items():
        print(f"Left out: {what}. Of these, {cell(flags)} have a finding.")
    return named >= NAMED and wrong <= WRONG and max(false, share(alarms["plain log"])) <= ALARMS


def main():
    parser = harness.command_line(__doc__)
    parser.add_argument("groups", nargs="*")
    parser.add_argument("--keep", type=Path, help="the folder in which the runs are kept")
    parser.add_argument(
        "--seed", type=int, default=0, help="another seed also pairs faults with other recipes"
    )
    parser.add_argument("--list", action="store_true", help="print the findings of every run")
    args = parser.parse_args()
    torch.set_num_threads(1)
    # Some faults are the very things that PyTorch warns of.
    warnings.filterwarnings("ignore", "Detected call of `lr_scheduler")
    with tempfile.TemporaryDirectory() as scratch:
        met = [
            report(group, cases(args.keep or Path(scratch), GROUPS[group], args.seed, args.quick), args.list)
            for group in harness.chosen(parser, args.groups, list(GROUPS))
        ]
    return harness.status(args, all(met))


if __name__ == "__main__":
    sys.exit(main())

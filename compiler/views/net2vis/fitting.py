"""Choose the level of detail and the density: the candidate that costs least, with text at its full size.

A candidate is a `Plan`: which groups are folded, which of them are drawn in place, and how dense the
drawing is. Its cost, in glyphs that the reader has to take in, is the sum of

    the cost of reading its main line and its definitions, as `analyses.network.cost` states it
    `PAST_FEW` for each definition past `FEW` in the legend, or `OPENED_UNITS` to do without some
    `UNFRAMED` if runs that an author would draw in place are left to the legend, or
    `CLOSED_PATTERN` if only the layers of a pattern are
    `LOOSE` if the repeats of a run may differ in size, and the price of its density in `DENSITIES`
    the price of a denser legend, in `candidate.LEGENDS`
    `ROW` for each further row, and `CUT` (`CUT_U` in a U) for each further line from row to row
    `ORPHAN` for a nearly empty row, and `TOWERING` for a roomy main line that is several glyphs high
    `MISFIT`, and more with each point that it is too high or too wide, if it does not fit the page.

The first four lines are known before the layout. Plans are laid out in the order of that part,
until none that is left can cost less than the best. Where none fits, `last_resort` tries a sparer drawing.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...analyses.network.cost import reading_cost
from ...analyses.network.detail import Detail, Policy, groups_to_fold
from ...analyses.network.folding import Repeats
from ...analyses.network.units import GATED_MLP, MLP
from ...data.facts import ATTENTION_NAMES
from ...operator import StepError
from .candidate import Candidate, Grid
from .encoding import FoldedNetwork
from .resolved import ResolvedNetwork
from .sizes import BARE, COMPACT, NORMAL, ROOMY, SPARE, TINY, Metrics
from .turning import is_upright

MOST_GLYPHS = 2500
"""No page holds nearly as many. The bound keeps the time that layout takes to seconds."""
MOST_LANES = 30_000
"""Of lines that pass through columns; a dense knot has far more of them than glyphs."""
MOST_WORK = 3000
"""Of glyphs and lanes in all the plans that are laid out. Past it, each level of detail gets one last try."""
MISFIT_WORK = 3
"""A plan that does not fit counts this many times more, for the legends that were tried in vain."""
HOPE = 0.85
"""A plan is not laid out if even this share of the height that is guessed for it is too much."""
MOST_PLATES = 4

DENSITIES: dict[Metrics, float] = {
    ROOMY: 0.0,
    NORMAL: 1.0,
    COMPACT: 9.0,
    replace(COMPACT, handles=False): 15.0,
    BARE: 22.0,
    replace(TINY, handles=False): 60.0,
}
LAST_RESORTS = {SPARE: 0.0, replace(SPARE, inner_widths=False): 30.0}
FEW, PAST_FEW = 6, 12.0
UNFRAMED, CLOSED_PATTERN = 20.0, 3.0
ROW, CUT, CUT_U, ORPHAN = 6.0, 14.0, 50.0, 8.0
TOWERING = 2.0
OPENED_UNITS = 4.0
LOOSE = 100.0
MISFIT, PER_POINT_HIGH, PER_POINT_WIDE = 10_000.0, 0.5, 100.0

_SELF_EVIDENT = (MLP, GATED_MLP, ATTENTION_NAMES["self"])
"""Units that a reader knows by their layers, without a title."""
_SHORT, _NO_RUNS = Repeats(layers=2), Repeats(10**9, blocks=False)
_POLICIES = {
    "auto": (
        Policy(repeats=Repeats(layers=6)),
        *(Policy(pressure, _SHORT) for pressure in (1.0, 1.6, 3.0, 8.0)),
        Policy(1.0, _SHORT, lookups=4.0),
        Policy(3.0, _SHORT, outline=False),
        Policy(8.0, Repeats(layers=2, loose=True), outline=False),
    ),
    "layers": (Policy(repeats=_NO_RUNS),),
    "blocks": (Policy(3.0, _SHORT, one_offs=False),),
    "compact": (Policy(8.0, _SHORT),),
}


@dataclass(frozen=True, eq=False)
class Plan:
    panels: tuple[FoldedNetwork, ...]
    metrics: Metrics
    cost: float
    """The part that is known before the layout."""
    rows: int
    """At least."""
    area: float
    """The share of the page that its glyphs and lines alone would cover."""
    work: int
    """Its glyphs and lanes."""

    @property
    def glyphs(self) -> tuple[int, int]:
        """Those that are drawn at full size, and those in the legend, where a heading counts as four."""
        large = sum(len(level) for panel in self.panels for level in panel.levels())
        headings = sum(len(panel.detail.definitions) - len(panel.plates) for panel in self.panels)
        return large, sum(panel.detail.glyphs for panel in self.panels) - large + 4 * headings

    @property
    def least(self) -> float:
        return self.cost + ROW * (self.rows - 1) + (MISFIT * self.area if self.area > 1 else 0.0)


def fit(grid: Grid, networks: Sequence[ResolvedNetwork]) -> Candidate:
    """The choice that it would be without the author's small edits, if that still fits as well."""
    if len(networks) > 1 or (bare := networks[0].edited.before_touches()) is None:
        return _cheapest(grid, networks)
    resolved = copy(networks[0])
    resolved.edited = bare
    usual = _cheapest(grid, [resolved])
    (panel,) = usual.panels
    resolved = copy(panel.resolved)
    resolved.edited = networks[0].edited
    kept = Candidate(grid, [FoldedNetwork(resolved, panel.detail, panel.plates)], usual.encoding.metrics)
    if kept.possible and kept.lines[0].rows <= usual.lines[0].rows:
        kept.compose()
        if kept.fits:
            return kept
    return _cheapest(grid, networks)


def _cheapest(grid: Grid, networks: Sequence[ResolvedNetwork]) -> Candidate:
    """The candidate that costs least. Where names in boxes are netfig's choice, they give way to the page."""
    search = _Search(grid)
    _try(search, _plans(grid, networks))
    if search.cost >= MISFIT and any(each.boxes and each.options.style == "auto" for each in networks):
        search.work = 0
        _try(search, _plans(grid, _plain(networks)))
    assert search.best is not None
    return search.best


def _plain(networks: Sequence[ResolvedNetwork]) -> list[ResolvedNetwork]:
    plain = [copy(each) for each in networks]
    for each in plain:
        each.boxes = each.options.style == "boxes"
    return plain


def is_crowded(candidate: Candidate) -> bool:
    """Whether it is drawn most densely, and still has one definition too many."""
    metrics = candidate.encoding.metrics
    return metrics.terse and not metrics.handles and len(candidate.encoding.entries) == FEW + 1


def last_resort(grid: Grid, networks: Sequence[ResolvedNetwork]) -> Candidate | None:
    """The cheapest of the spare drawings that fits. They say less, so all others come first."""
    search = _Search(grid)
    plans = sorted(_plans(grid, _plain(networks), LAST_RESORTS), key=lambda plan: plan.least)
    densest = {plan.panels: plan for plan in plans}
    for plan in sorted(densest.values(), key=lambda plan: (plan.glyphs[0], plan.work)):
        if plan.area <= 1 and search.work < 2 * MOST_WORK:
            search.lay_out(plan, densest=True)
    for plan in plans:
        if search.cost < MISFIT and not search.misfits(densest[plan.panels]):
            search.lay_out(plan, densest=False)
    return search.best if search.cost < MISFIT else None


def _try(search: _Search, plans: list[Plan]) -> None:
    plans = sorted(plans, key=lambda plan: plan.least)
    densest = {plan.panels: plan for plan in sorted(plans, key=lambda plan: -plan.area)}
    bare = [plan for plan in densest.values() if plan.area <= 1 and not any(p.plates for p in plan.panels)]
    last_resorts = [min(plans, key=lambda plan: (plan.work, plan.area, plan.cost)), *bare]
    for plan in plans:
        if plan.least >= search.cost:
            break
        tightest = densest[plan.panels]
        spent = search.work + plan.work > MOST_WORK or plan.area > 1
        if search.best and (search.is_hopeless(plan) or (spent and plan not in last_resorts)):
            continue
        # If the densest drawing of these panels does not fit, the others need no trial.
        if search.best and search.cost >= MISFIT:
            search.lay_out(tightest, densest=True)
        if not (search.best and search.misfits(tightest)):
            search.lay_out(plan, densest=plan is tightest)
        if search.misfits(plan):
            search.lay_out(tightest, densest=True)


class _Trial(NamedTuple):
    """How high the densest drawing of some panels is."""

    plan: Plan
    lines: float
    rest: float

    def least_height(self, other: Plan) -> float:
        """A hopeful guess at how low other panels may be, from how many fewer glyphs they have."""
        if any(len(a.plates) > len(b.plates) for a, b in zip(self.plan.panels, other.panels)):
            return 0.0
        if any(b.plates and not a.plates for a, b in zip(self.plan.panels, other.panels)):
            return 0.0
        main, defined = (min(1.15, b / max(1, a)) for a, b in zip(self.plan.glyphs, other.glyphs))
        unboxed = any(a.resolved.boxes != b.resolved.boxes for a, b in zip(self.plan.panels, other.panels))
        return HOPE * (self.lines * min(1.0, main) ** 2 * (0.5 if unboxed else 1.0) + self.rest * defined)


class _Search:
    def __init__(self, grid: Grid) -> None:
        self.grid, self.work, self.cost = grid, 0, math.inf
        self.best: Candidate | None = None
        self._costs: dict[Plan, float] = {}
        self._trials: dict[tuple[FoldedNetwork, ...], _Trial] = {}

    def misfits(self, plan: Plan) -> bool:
        return self._costs.get(plan, 0.0) >= MISFIT

    def is_hopeless(self, plan: Plan) -> bool:
        return any(each.least_height(plan) > self.grid.page.height for each in self._trials.values())

    def lay_out(self, plan: Plan, *, densest: bool) -> None:
        """Only the densest drawing of some panels gets a legend even where there is no room for one."""
        if plan in self._costs or plan.least >= self.cost:
            return
        grid, self.work = self.grid, self.work + plan.work
        candidate = Candidate(grid, plan.panels, plan.metrics.times(grid.page.theme.font_size / 7))
        least = math.inf
        if candidate.possible:
            cost, known = plan.cost + _lines_cost(candidate, plan.metrics), self._trials.get(plan.panels)
            misfit = _misfit(grid, candidate.least_height + (HOPE * known.rest if known else 0.0), 0.0)
            least = cost + misfit
            if least < self.cost and (densest or not misfit):
                cost += candidate.compose(self.cost - cost)
                least = cost + _misfit(grid, candidate.height, candidate.overflow)
                if densest and not is_upright(candidate.lines[0].style.direction):
                    lines = candidate.least_height
                    self._trials[plan.panels] = _Trial(plan, lines, candidate.height - lines)
                if least < self.cost:
                    self.cost, self.best = least, candidate
        self._costs[plan] = least
        if self.misfits(plan):
            self.work += MISFIT_WORK * plan.work


def _lines_cost(candidate: Candidate, metrics: Metrics) -> float:
    cost, highest = 0.0, 3.2 * candidate.encoding.metrics.heights[1]
    for line in candidate.lines:
        towers = metrics is ROOMY and line.height > highest and not line.placed.stacked
        cut = CUT_U if any(edge.straight for edge in line.diagram.edges) else CUT
        own = ROW * (line.rows - 1) + cut * max(0, line.cut - 1) + ORPHAN * line.orphan + TOWERING * towers
        cost = max(cost, own)
    return cost


def _misfit(grid: Grid, height: float, overflow: float) -> float:
    excess = max(0.0, height - grid.page.height)
    return MISFIT + PER_POINT_HIGH * excess + PER_POINT_WIDE * overflow if excess or overflow else 0.0


def _plans(
    grid: Grid, networks: Sequence[ResolvedNetwork], densities: dict[Metrics, float] = DENSITIES
) -> list[Plan]:
    plans, fewest = [], math.inf
    for details, framed, surcharge in _details(networks):
        glyphs = sum(detail.glyphs for detail in details)
        length, lanes = map(max, zip(*map(_extent, details)))
        fewest = min(fewest, glyphs)
        if glyphs > MOST_GLYPHS or lanes > MOST_LANES:
            continue
        for panels, cost in _framings(networks, details, framed):
            # A step's many small merges would be a tangle of handles.
            rings = any(_frames_step(panel) and panel.resolved.options.style == "auto" for panel in panels)
            for density, price in densities.items():
                metrics = replace(density, handles=False) if rings and not density.terse else density
                own = metrics.times(grid.page.theme.font_size / 7)
                column = own.widths[0] + own.gap
                area = column * (glyphs * (own.miniature + own.clearance) + lanes * own.clearance)
                rows, area = (
                    math.ceil(length * column / grid.cell),
                    area / (grid.page.width * grid.page.height),
                )
                if density is not ROOMY or length * (own.widths[1] / 1.5 + own.gap) <= grid.cell:
                    plans.append(Plan(panels, metrics, cost + surcharge + price, rows, area, glyphs + lanes))
    if not plans:
        raise StepError(
            f"too much to lay out: {fewest:,} glyphs remain after folding, where the limits are "
            f"{MOST_GLYPHS:,} glyphs (MOST_GLYPHS), and "
            f"{MOST_LANES:,} columns crossed by long edges (MOST_LANES)",
            hint="hide kinds of layer, fold more (`detail: auto`), or draw one part of the model",
        )
    return plans


def _frames_step(panel: FoldedNetwork) -> bool:
    return any(panel.resolved.hierarchy.groups[key].origin == "loop" for key in panel.plates)


def _details(
    networks: Sequence[ResolvedNetwork],
) -> Iterator[tuple[list[Detail], list[frozenset[str]], float]]:
    """The distinct levels of detail that the policies give, for all panels at once, with the asked frames."""
    seen, tried = set(), set()
    for step in range(max(len(_POLICIES[each.options.detail]) for each in networks)):
        choices = tuple(_choice(each, step) for each in networks)
        if choices in tried:
            continue
        tried.add(choices)
        details, fewer, framed, loose = [], [], [], False
        for each, (folded, own, repeats) in zip(networks, choices):
            details.append(each.edited.fold(folded, repeats, own, _looks(each)))
            framed.append(own)
            opened = folded - _spare_units(each, details[-1])
            fewer.append(
                details[-1] if opened == folded else each.edited.fold(opened, repeats, own, _looks(each))
            )
            loose |= repeats.loose
        for found, price in ((details, 0.0), (fewer, OPENED_UNITS)):
            same = tuple(
                tuple((n.id, n.look) for own in (d.main, *d.definitions.values()) for n in own.values())
                for d in found
            )
            if same not in seen:
                seen.add(same)
                yield found, framed, price + LOOSE * loose


def _choice(resolved: ResolvedNetwork, step: int) -> tuple[frozenset[str], frozenset[str], Repeats]:
    """What a network's policy at this step folds, frames and counts as a run."""
    policies = _POLICIES[resolved.options.detail]
    policy = policies[min(step, len(policies) - 1)]
    policy = policy if resolved.options.repeats else replace(policy, repeats=_NO_RUNS)
    folded, framed = resolved.edited.settled(groups_to_fold(resolved.hierarchy, policy, resolved.forced))
    return folded, framed, policy.repeats


def _spare_units(resolved: ResolvedNetwork, detail: Detail) -> set[str]:
    """The groups of the smallest units that one definition alone uses, if a legend without them is short."""
    groups = resolved.hierarchy.groups
    excess = sum(groups[key].origin != "pattern" for key in detail.definitions) - FEW
    spare = [
        own
        for key, own in sorted(detail.definitions.items(), key=lambda pair: len(pair[1]))
        for use, *others in [detail.uses[key]]
        if groups[key].origin == "unit" and own.name in _SELF_EVIDENT and not (others or own.options)
        if use.count == 1 and not use.optional and detail.main.get(use.id) is not use
        if resolved.forced.keys().isdisjoint(own.forms)
    ]
    return {key for own in spare[:excess] for key in own.forms} if 0 < excess <= len(spare) else set()


def _looks(resolved: ResolvedNetwork) -> dict[str, object]:
    """Groups that the spec names, colours or frames differently do not share a definition."""
    found: dict[str, object] = {}
    for key, group in resolved.hierarchy.groups.items():
        own, look = resolved.group(key), resolved.looks.get(key)
        found[key] = (own.name if own.name != group.name else None, own.color, look and look.inline)
    return found


def _framings(
    networks: Sequence[ResolvedNetwork], details: Sequence[Detail], framed: Sequence[frozenset[str]]
) -> Iterator[tuple[tuple[FoldedNetwork, ...], float]]:
    """With the usual frames, with only those asked for, and with none, as a frame may be too wide."""
    pairs = list(zip(networks, details))
    inline = [{key for key in d.uses if key in n.looks and n.looks[key].inline} for n, d in pairs]
    for keys, detail, groups in zip(inline, details, framed):
        keys.update(key for key, own in detail.definitions.items() if groups.issuperset(own.forms))
    asked = [_with_inner(d, frozenset(), own) for (_, d), own in zip(pairs, inline)]
    usual = [_with_inner(d, a | _usual_plates(n, d, a), own) for (n, d), a, own in zip(pairs, asked, inline)]
    opened = [_with_inner(d, own, _pattern_layers(n, d, own)) for (n, d), own in zip(pairs, usual)]
    seen = []
    for plates, price in (
        (opened, 0.0),
        (usual, CLOSED_PATTERN),
        (asked, UNFRAMED),
        ([frozenset[str]()] * len(pairs), MISFIT / 2),
    ):
        if plates not in seen:
            seen.append(plates)
            panels = tuple(FoldedNetwork(n, d, own) for (n, d), own in zip(pairs, plates))
            yield panels, price + max(map(_panel_cost, panels))


def _panel_cost(panel: FoldedNetwork) -> float:
    detail, hierarchy = panel.detail, panel.resolved.hierarchy
    cost = reading_cost(hierarchy, detail.main, detail.definitions)
    return cost + PAST_FEW * max(0, len(detail.definitions) - len(panel.plates) - FEW)


def _extent(detail: Detail) -> tuple[int, int]:
    """The number of columns of the main line, and how many lanes the long edges of all its graphs need."""
    length = lanes = 0
    for nodes in (*detail.definitions.values(), detail.main):
        depth: dict[str, int] = {}
        reach: dict[str, int] = {}
        for key, node in nodes.items():
            depth[key] = 1 + max((depth.get(source, 0) for source in node.inputs), default=0)
            reach.update({source: depth[key] - depth.get(source, 0) - 1 for source in node.inputs})
        length, lanes = max(depth.values()), lanes + sum(reach.values())
    return length, lanes


def _on_main(detail: Detail, key: str) -> bool:
    return all(detail.main.get(node.id) is node and not node.parallel for node in detail.uses[key])


def _with_inner(detail: Detail, plates: frozenset[str], wanted: set[str]) -> frozenset[str]:
    """With those of `wanted` whose uses all lie on the main line or in a frame."""
    for key in reversed(detail.definitions):
        levels = [detail.main, *(detail.definitions[plate] for plate in plates)]
        plain = (not (node.parallel or node.optional or node.inherited) for node in detail.uses[key])
        shown = (any(level.get(node.id) is node for level in levels) for node in detail.uses[key])
        if key in wanted and all(plain) and all(shown):
            plates |= {key}
    return plates


def _pattern_layers(resolved: ResolvedNetwork, detail: Detail, plates: frozenset[str]) -> set[str]:
    """The layers of a framed pattern of two runs, such as five local and one global."""
    patterns = (
        detail.definitions[key] for key in plates if resolved.hierarchy.groups[key].origin == "pattern"
    )
    keys = {node.look for each in patterns if len(each) <= 2 for node in each.values() if node.group}
    return {key for key in keys if resolved.boxes and key not in (*resolved.looks, *resolved.edited.framed)}


def _usual_plates(resolved: ResolvedNetwork, detail: Detail, asked: frozenset[str]) -> frozenset[str]:
    """The groups that authors draw in place: patterns, loops and transformer layers."""
    groups, always, layers = resolved.hierarchy.groups, set(), set()
    repeated = {groups[key].name for key, uses in detail.uses.items() if any(n.count > 1 for n in uses)}
    for key, uses in detail.uses.items():
        group, look = groups[key], resolved.looks.get(key)
        settled = (look and look.inline is not None) or key in resolved.edited.framed
        if settled or not _on_main(detail, key) or len(uses) > 2:
            continue
        faces = {resolved.graph.faces[leaf] for leaf in resolved.hierarchy.leaves(uses[0].id)}
        mixes = not faces.isdisjoint(("core", "attention", "scan", "linear_attention"))
        if group.origin in ("pattern", "loop"):
            always.add(key)
        elif resolved.boxes and group.name in repeated and group.origin != "unit":
            layers |= {key} if mixes else set()
    # One stage in a frame, among stages of the same class that are not, would look like something else.
    unframed = {groups[key].name for key in detail.uses.keys() - layers - asked}
    usual = always | {key for key in layers if groups[key].name not in unframed}
    return frozenset(usual if sum(len(detail.uses[key]) for key in usual) <= MOST_PLATES else always)

"""A search's architectures as SNACs that Vega-Lite can place: images in its spec, and shapes in print."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ....renderers.chart import Spec
from ....renderers.inlays import Inlays
from ....renderers.scene import Item, Layered
from ....renderers.theme import Theme
from ...analyses.network.hide import with_hidden
from ...analyses.network.sequence import NotASequence, Step, sequences_of
from ...analyses.network.sequence import Sequence as Steps
from ...analyses.search.patterns import token_of
from ...data.network import Layer, Network
from ...data.numerals import counted
from ...diagram.strips.chips import ChipStyle, ChipStyles, chip
from ...diagram.strips.heights import HeightScale, is_known
from ...diagram.strips.strip import ChipSize, Strip, StripStyle
from ...figure.text import Font
from ...operator.style import MIN_TEXT

MAX_STRIPS = 2000
"""Each takes about 2 kB in the HTML and Vega-Lite files."""
HEIGHT = 12.0
_CHIP, _FEW_KINDS = 8.5, 12


def _sequences(network: Network) -> Sequence[Steps]:
    try:
        return sequences_of(
            network if network.hidden is not None else with_hidden(network, [], plumbing=True)
        )
    except NotASequence:
        return ()


class Strips:
    def __init__(
        self, networks: Sequence[Network], wanted: Iterable[int], theme: Theme, inlays: Inlays
    ) -> None:
        """`wanted` are indices into `networks`, the most wanted first."""
        self.theme, self.inlays = theme, inlays
        keys = list(dict.fromkeys(wanted))
        found = {key: _sequences(networks[key]) for key in keys[:MAX_STRIPS]}
        self.steps = {key: max(own, key=lambda each: len(each.steps)) for key, own in found.items() if own}
        self.notes: list[str] = []
        if len(keys) > MAX_STRIPS:
            self.notes.append(f"The best and worst {MAX_STRIPS:,} of {len(keys):,} architectures have SNACs.")
        if none := len(found) - len(self.steps):
            self.notes.append(f"With branches that no SNAC can show: {counted(none, 'architecture')}.")
        if any(len(own) > 1 for own in found.values()):
            self.notes.append("A network with several inputs shows its longest strip.")
        every = list(self.steps.values())
        self.styles, self.plain = ChipStyles(every, theme), ChipStyles(every, theme, symbols=False)
        sized = every and all(is_known(step) for each in every for step in each.steps)
        self.scale = HeightScale.over(every, "values") if sized else None
        symbols = [style.symbol for style in self.styles.kinds] + (["MM"] if self.styles.definitions else [])
        font = Font(theme.font, MIN_TEXT, theme.ink, bold=True)
        self.chip = max([_CHIP, *(font.width(each) + 1.8 for each in symbols)])
        self.size = ChipSize(self.chip, 6.5, HEIGHT, MIN_TEXT, 2.0)
        self.lettered: dict[ChipStyle, ChipStyle] = {}
        """The styles that the legend must define, each with its style in a strip that has no symbols."""
        self.unlettered: dict[ChipStyle, None] = {}
        self.scaled = self.plated = False

    def _strip(self, key: int, size: ChipSize) -> Strip:
        style = StripStyle(self.styles if size.text else self.plain, size, self.scale, "none")
        return Strip(self.steps[key], style)

    def natural_width(self, key: int) -> float:
        return len(self.steps[key].steps) * self.chip if key in self.steps else 0.0

    def full(self, key: int, room: float, *, printed: bool) -> Spec:
        """With symbols. A long one has its repeats on plates, and failing that narrow chips with none."""
        strip = self._strip(key, self.size)
        if strip.width > room:
            low = replace(self.size, high=HEIGHT - 3.2)
            strip = Strip(strip.sequence, replace(strip.style, size=low, plates="kinds"))
        if strip.width > room or strip.height > HEIGHT:
            strip = self._strip(key, replace(self.size, text=0.0, width=self.chip / 2)).squished(room)
        return self._row(strip, printed)

    def mark_size(self, key: int, chip_width: float) -> tuple[float, float]:
        return min(len(self.steps[key].steps) * chip_width, 20 * chip_width), 3 * chip_width

    def mark(self, key: int, chip_width: float) -> Spec:
        """Small enough to stand for a point."""
        width, height = self.mark_size(key, chip_width)
        return self._row(
            self._strip(key, ChipSize(chip_width, height / 3, height, 0.0, 1.0)).squished(width), True
        )

    def _row(self, strip: Strip, printed: bool) -> Spec:
        (row,) = strip.rows()
        if printed:
            self.scaled |= self.scale is not None
            self.plated |= len(strip.chips) < len(strip.sequence.steps)
            self._note(strip.sequence.steps, lettered=bool(strip.style.size.text))
        return self.inlays.add((row,), strip.width, strip.height, printed=printed)

    def _note(self, steps: Iterable[Step], *, lettered: bool) -> None:
        for step in steps:
            if lettered:
                self.lettered[self.styles[step]] = self.plain[step]
            else:
                self.unlettered[self.plain[step]] = None

    def note_all(self) -> None:
        """A brush can bring any architecture into the drawer, so a short legend defines all their chips."""
        if len(self.styles.kinds) <= _FEW_KINDS:
            kinds = {
                step.form: step for each in self.steps.values() for step in each.steps if not step.definition
            }
            self._note(kinds.values(), lettered=True)

    def run(self, layers: Sequence[Layer]) -> Spec:
        """The chips of a pattern, which has no sizes."""
        items: list[Item] = []
        for place, layer in enumerate(layers):
            kind, function = token_of(layer)
            step = (
                Step(f"custom:{function}", (layer,)) if kind == "custom" else Step(kind, (layer,), function)
            )
            self._note([step], lettered=True)
            drawn = chip(self.styles[step], place * self.chip, 4.5, self.chip, 9, self.theme, MIN_TEXT)
            items.append(Layered(tuple(drawn), role="glyph"))
        return self.inlays.add(tuple(items), len(layers) * self.chip, 9)

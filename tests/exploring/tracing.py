"""Reads a network's page as a person would: by where its glyphs are, and where its lines lead."""

from collections import defaultdict
from itertools import combinations, pairwise

_SEEN = """const seen = selector => [...document.querySelectorAll(`#stage .network :is(${selector})`)]
  .filter(element => !element.closest(".covered"));"""
_OPEN = f"""most => {{ {_SEEN}
  for (let count = 0, next; count < most && (next = seen("[aria-expanded=false]")).length; count++) {{
    next[count * 7 % next.length].dispatchEvent(new MouseEvent("click", {{bubbles: true}}));
  }}
}}"""
_PICTURE = f"""() => {{ {_SEEN}
  const back = document.querySelector("#stage svg").getScreenCTM().inverse();
  const placed = (element, points) => {{
    const matrix = back.multiply(element.getScreenCTM());
    return points.map(point => DOMPoint.fromPoint(point).matrixTransform(matrix)).map(({{x, y}}) => [x, y]);
  }};
  const glyphs = seen(".glyph").map(glyph => {{
    const {{x, y, width, height}} = glyph.getBBox();
    return [glyph.dataset.id, placed(glyph, [{{x, y}}, {{x: x + width, y: y + height}}]).flat()];
  }});
  const lines = seen(".edge, .stub, .link").map(({{firstElementChild: path}}) => {{
    const numbers = [...path.getAttribute("d").matchAll(/(-?[\\d.]+) (-?[\\d.]+)(?=[MLC]|$)/g)];
    return placed(path, numbers.map(([, x, y]) => ({{x: Number(x), y: Number(y)}})));
  }});
  return [glyphs, lines, seen(".tag").length];
}}"""
_REACH = 8.0
"""A line may stop this short of its glyph, for an arrowhead and the margin round a text."""


def open_blocks(tab, most=10_000):
    """In an order that jumps about."""
    tab.evaluate(_OPEN, most)


def _gap(box, point):
    return max(box[0] - point[0], point[0] - box[2], box[1] - point[1], point[1] - box[3])


class Seen:
    def __init__(self, tab):
        glyphs, self.lines, self.tags = tab.evaluate(_PICTURE)
        self.ids = [key for key, _ in glyphs]
        self.boxes = dict(glyphs)

    def _glyph_at(self, point):
        key = min(self.boxes, key=lambda key: _gap(self.boxes[key], point))
        return key if _gap(self.boxes[key], point) < _REACH else None

    def edges(self):
        """Pairs of glyphs. A line goes on in any that starts where it ends. None is a loose end."""
        following = defaultdict(list)
        for at, line in enumerate(self.lines):
            for other, (start, *_) in enumerate(self.lines):
                if other != at and abs(start[0] - line[-1][0]) + abs(start[1] - line[-1][1]) < 0.1:
                    following[at].append(other)
        later = {other for own in following.values() for other in own}

        def ends(at):
            if at in following:
                return {end for other in following[at] for end in ends(other)}
            return {self._glyph_at(self.lines[at][-1])}

        firsts = (at for at in range(len(self.lines)) if at not in later)
        found = {(self._glyph_at(self.lines[at][0]), end) for at in firsts for end in ends(at)}
        for split in (key for key in self.boxes if key.startswith("split ")):
            through = {(a, d) for a, b in found if b == split for c, d in found if c == split}
            found = {pair for pair in found if split not in pair} | through
        return found

    def overlaps(self):
        return [
            (a, b)
            for (a, p), (b, q) in combinations(self.boxes.items(), 2)
            if min(min(p[2], q[2]) - max(p[0], q[0]), min(p[3], q[3]) - max(p[1], q[1])) > 0.5
        ]

    def pierced(self):
        """The glyphs that a straight stretch of a line runs through, unless that starts or ends there."""
        found = set()
        for line in self.lines:
            for (x0, y0), (x1, y1) in pairwise(line):
                if min(abs(x1 - x0), abs(y1 - y0)) > 0.1:
                    continue
                for key, box in self.boxes.items():
                    across = min(x0, x1) < box[2] - 0.5 and max(x0, x1) > box[0] + 0.5
                    down = min(y0, y1) < box[3] - 0.5 and max(y0, y1) > box[1] + 0.5
                    if across and down and min(_gap(box, line[0]), _gap(box, line[-1])) > 0.5:
                        found.add(key)
        return found

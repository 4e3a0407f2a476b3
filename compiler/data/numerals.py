"""Numbers as every figure writes them: a true minus sign, k and M for counts, and exponents as 5e−4."""

from __future__ import annotations

import math

_PREFIXES = ((1e15, "P"), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


def short_number(value: float, digits: int = 3) -> str:
    """5e−4, 0.0123, 512, 25.6M."""
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "−∞" if value < 0 else "∞"
    rounded = float(f"{value:.{digits}g}")
    if rounded and not 1e-3 <= abs(rounded) < 1e18:
        return with_exponent(rounded, digits)
    size, prefix = next((each for each in _PREFIXES if each[0] <= abs(rounded)), (1, ""))
    return f"{rounded / size + 0:g}{prefix}".replace("-", "−")


def magnitude(value: float, digits: int = 2) -> str:
    """For what is measured and not counted, such as a gradient: 3e9, not 3G."""
    return with_exponent(value, digits) if 1e6 <= abs(value) < math.inf else short_number(value, digits)


def with_exponent(value: float, digits: int = 3) -> str:
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(power)}".replace("-", "−")


def percent(share: float) -> str:
    """Two significant digits under 10%, and whole numbers above."""
    if math.isnan(share):
        return ""
    rounded = float(f"{100 * share:.2g}")
    if 0 < abs(rounded) < 1e-3:
        return f"{with_exponent(rounded, 2)}%"
    return (f"{rounded:#.2g}%" if 0 < abs(rounded) < 10 else f"{100 * share + 0:,.0f}%").replace("-", "−")


def plural(noun: str) -> str:
    if noun.endswith("y") and noun[-2:-1] not in "aeiou":
        return noun[:-1] + "ies"
    hisses = noun.endswith(("s", "x", "ch", "sh")) and not noun.lower().endswith("epoch")
    return noun + ("es" if hisses else "s")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else plural(noun)}"

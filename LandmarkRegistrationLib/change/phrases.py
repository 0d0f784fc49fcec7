"""Numbers, sizes and lists as sentences and tables write them."""

import math
from collections.abc import Iterable, Sequence

from .sizes import Size

NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def percent(value: float, thresholds: Iterable[int] = ()) -> str:
    """Whole percent, but never rounded up onto a threshold that the value falls short of."""
    if any(round(value) == each and abs(value) < abs(each) - 1e-6 for each in thresholds):
        return f"{math.trunc(10 * value) / 10:+.1f}%"
    return f"{round(value):+d}%" if round(value) else "0%"


def diameters(size: Size, times: str = "x") -> str:
    if size.long_mm < 1:
        return "under 1 mm"
    return f"{size.long_mm:.0f} {times} {size.short_mm:.0f} mm"


def numbered(noun: str, labels: Sequence[int]) -> str:
    """Such as "lesion 2" or "lesions 1, 3 and 4"."""
    return f"{noun}{'s' * (len(labels) > 1)} {listed([str(label) for label in labels])}"


def spelt(count: int) -> str:
    return NUMBERS[count] if count < len(NUMBERS) else str(count)


def counted(count: int, noun: str) -> str:
    return f"{spelt(count)} {noun}{'s' * (count != 1)}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]

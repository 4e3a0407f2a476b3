"""The layers that join values."""

from ...data.network import Dim
from .arguments import Axis, Branches, Flag
from .tensors import Misfit, Result, Tensor, best_known, differ, product, total


def add(xs: Branches) -> Result:
    """The sum of its branches. With one branch, that is a residual connection around it."""
    return Result("add", _broadcast(xs))


def subtract(xs: Branches) -> Result:
    """The first branch less the others."""
    return Result("add", _broadcast(xs), {"function": "subtract"})


def average(xs: Branches) -> Result:
    """The mean of its branches."""
    return Result("add", _broadcast(xs), {"function": "average"})


def multiply(xs: Branches) -> Result:
    """The product of its branches, number by number. A vector scales the channels of a map."""
    return Result("multiply", _broadcast(xs))


def concat(xs: Branches, axis: Axis = "channels") -> Result:
    """Its branches side by side, along the channels unless `axis` says otherwise."""
    _agree(xs)
    first = xs[0]
    along = first.axis(axis, "axis")
    for other in xs[1:]:
        sizes = enumerate(zip(first.shape, other.shape))
        if _layout(first) != _layout(other) or any(differ(*pair) for at, pair in sizes if at != along):
            raise _mismatch(first, other, along)
    columns = enumerate(zip(*(x.shape for x in xs)))
    shape = tuple(total(*sizes) if at == along else best_known(sizes) for at, sizes in columns)
    return Result("concat", Tensor(shape, first.axes))


def matmul(xs: Branches, transpose: Flag = False) -> Result:
    """The matrix product of two branches. `transpose` turns the second, as in QKᵀ."""
    if len(xs) != 2:
        raise Misfit(f"takes two values, not {len(xs)}")
    left, right = xs
    left.settle()
    right.settle()
    if len(left.shape) == len(right.shape) == 2 and not differ(left.shape[1], right.shape[1]):
        return Result("matmul", Tensor((1, 1), "bc"), multiplies=product(left.shape[1]))
    inner, outer = (-1, -2) if transpose else (-2, -1)
    pairs = [*zip(left.shape[:-2], right.shape[:-2]), (left.shape[-1], right.shape[inner])]
    if len(right.shape) not in (3, len(left.shape)) or len(right.shape) < 3 or any(differ(*p) for p in pairs):
        turned = len(right.shape) > 2 and not differ(left.shape[-1], right.shape[outer])
        hint = f"try transpose: {str(not transpose).lower()}" if turned else "the inner sizes must be equal"
        raise Misfit(f"cannot multiply {left} by {right}", hint)
    axes = left.axes[:-1] + ("c" if "c" not in left.axes[:-1] else "t")
    result = Tensor((*left.shape[:-1], right.shape[outer]), axes)
    return Result("matmul", result, multiplies=product(*result.shape, left.shape[-1]))


def _layout(x: Tensor) -> str:
    return x.axes.replace("t", "s")


def _agree(xs: list[Tensor]) -> None:
    layouts = [x.axes for x in xs if x.undecided is None] or [x.axes for x in xs]
    for x in xs:
        x.settle(*layouts)


def _broadcast(xs: list[Tensor]) -> Tensor:
    """Sizes of 1 stretch, and a vector goes along the channels, wherever those are."""
    _agree(xs)
    widest = max(xs, key=lambda x: len(x.shape))
    shape: list[Dim] = [1] * len(widest.shape)
    for at, x in enumerate(xs):
        if x.axes == "bc" and "c" in widest.axes:
            sizes = {widest.axis("channels"): x.channels}
        elif _layout(x) == _layout(widest):
            sizes = dict(enumerate(x.shape))
        else:
            one, other = sorted((widest, x), key=xs.index)
            raise _mismatch(one, other)
        for place, size in sizes.items():
            if size == 1:
                continue
            if shape[place] != 1 and differ(shape[place], size):
                raise _mismatch(next(each for each in xs[:at] if shape[place] in each.shape), x)
            shape[place] = size if shape[place] == 1 else best_known((shape[place], size))
    return Tensor(tuple(shape), widest.axes)


def _mismatch(one: Tensor, other: Tensor, along: int | None = None) -> Misfit:
    sizes = enumerate(zip(one.shape, other.shape))
    wrong = {one.axes[at] for at, pair in sizes if at != along and differ(*pair)}
    if len(one.shape) != len(other.shape):
        hint = "they have different numbers of axes; flatten, gap or reshape one of them"
    elif _layout(one) != _layout(other):
        hint = "their channels are on different axes; transpose one of them"
    elif wrong == {"c"}:
        project = f"conv({other.channels}, 1)" if "s" in one.axes else f"dense({other.channels})"
        hint = f"their channels differ; {project} on the first would match the second"
    else:
        hint = "their resolutions differ; check the strides and padding on both ways here"
    return Misfit(f"cannot join {one} and {other}", hint)

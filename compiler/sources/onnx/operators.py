"""The standard operators, in the families that the reader treats alike."""

from __future__ import annotations

from .graph import Node, names

ACTIVATIONS = {
    "Celu": "celu",
    "Elu": "elu",
    "Gelu": "gelu",
    "HardSigmoid": "hardsigmoid",
    "HardSwish": "hardswish",
    "Hardmax": "hardmax",
    "LeakyRelu": "leaky_relu",
    "LogSoftmax": "log_softmax",
    "Mish": "mish",
    "PRelu": "prelu",
    "Relu": "relu",
    "Selu": "selu",
    "Shrink": "shrink",
    "Sigmoid": "sigmoid",
    "Softmax": "softmax",
    "Softplus": "softplus",
    "Softsign": "softsign",
    "Swish": "silu",
    "Tanh": "tanh",
    "ThresholdedRelu": "threshold",
}
GATES = {"SwiGLU": "swiglu", "GeGLU": "geglu"}
NORMS = {
    "BatchNormalization": "batch",
    "GroupNormalization": "group",
    "InstanceNormalization": "instance",
    "LRN": "local",
    "LayerNormalization": "layer",
    "LpNormalization": "l2",
    "MeanVarianceNormalization": "instance",
    "RMSNormalization": "rms",
}
REDUCTIONS = {
    "ArgMax": "argmax",
    "ArgMin": "argmin",
    "ReduceL1": "norm",
    "ReduceL2": "norm",
    "ReduceLogSum": "logsum",
    "ReduceLogSumExp": "logsumexp",
    "ReduceMax": "max",
    "ReduceMean": "mean",
    "ReduceMin": "min",
    "ReduceProd": "prod",
    "ReduceSum": "sum",
    "ReduceSumSquare": "sum",
    # ONNX lacks these two. They stand for arithmetic that was recognised.
    "Std": "std",
    "Var": "var",
}
POOLS = {"AveragePool": "average", "MaxPool": "max", "LpPool": "lp"}
GLOBAL_POOLS = {f"Global{op}": function for op, function in POOLS.items()}
CONVS = names("Conv ConvTranspose DeformConv")
RECURRENT = names("LSTM GRU RNN")
PRODUCTS = names("MatMul Gemm Einsum")
RESIZES = names("Resize Upsample")

COMPARISONS = names("Equal Less LessOrEqual Greater GreaterOrEqual And Or Xor Not IsNaN IsInf")
BROADCASTING = COMPARISONS | names(
    "Add Sub Mul Div Pow Mod Max Min Sum Mean Where BitShift BitwiseAnd BitwiseOr BitwiseXor"
)
UNARY = names(
    "Abs Acos Acosh Asin Asinh Atan Atanh BitwiseNot Ceil Clip Cos Cosh CumProd CumSum Erf Exp Expm1 Floor "
    "Log Log1p LogCumSumExp Neg Reciprocal Round Sign Sin Sinh Sqrt Tan Trilu Bernoulli RotaryEmbedding "
    "Scatter ScatterElements ScatterND TensorScatter ImageScaler Scale Affine"
)
"""Arithmetic whose result has the shape of its first operand."""
ARITHMETIC = (
    BROADCASTING
    | UNARY
    | names("Range ConstantOfShape NonZero OneHot TopK Unique Det Multinomial SequenceLength")
)
REGROUPS = names("Reshape Flatten Squeeze Unsqueeze")
RESHAPES = REGROUPS | names(
    "Transpose Expand Tile Cast BitCast Identity SpaceToDepth Col2Im ReverseSequence SequenceConstruct "
    "SequenceInsert SequenceErase Optional OptionalGetElement"
)
SLICES = names(
    "Slice Split Gather GatherElements GatherND Compress SplitToSequence SequenceAt CenterCropPad Crop Step"
)
OF_SHAPE_ONLY = names("Shape Size EyeLike RandomNormalLike RandomUniformLike")
"""These never read the contents of their operand."""
KEEP_SHAPE = UNARY | names("Cast Dropout Identity ReverseSequence") | {*ACTIVATIONS, *NORMS}

RETIRED = names("ImageScaler Scale Affine Crop")
"""Experimental operators of the first opsets, for which onnx no longer has a schema."""


def reduced_axes(node: Node) -> list[int] | None:
    """Counted from the first axis. None if they are not known."""
    rank = node.first.rank
    axes = [node.attrs.get("axis", 0)] if node.op.startswith("Arg") else node.setting(1, "axes", [])
    if rank is None or axes is None or not all(isinstance(axis, int) for axis in axes):
        return None
    if not axes:
        return [] if node.attrs.get("noop_with_empty_axes") else list(range(rank))
    return sorted({axis % rank for axis in axes}) if rank else []


def permutation(node: Node) -> list[int]:
    return list(node.attrs.get("perm") or reversed(range(node.first.rank or 0)))

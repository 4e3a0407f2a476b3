"""The kinds of layer. Every source maps its framework's layers onto these.

Attributes that views read, where a layer has them: `kernel`, `stride`, `dilation` (lists, one
entry for each spatial axis), `groups`, `depthwise`, `separable`, `activation` (one
that is built into the layer), `function` (activation: "relu", "gelu", ...;
norm: "batch", "layer", "rms", "group", "instance", "local"; pool: "max", "average"; recurrent:
"lstm", "gru", "rnn"; reduce: "mean", "sum", ...), `global` (pool), `rate` (dropout), `heads`
(attention), `layers` and `bidirectional` (recurrent), `experts` (a count), `name` (input, output)
and `shares` (the id of the layer that counts this one's weights). `facts` lists the others.
"""

KINDS: dict[str, str] = {
    "input": "Input",
    "output": "Output",
    "conv": "Convolution",
    "deconv": "Transposed conv",
    "dense": "Dense",
    "embedding": "Embedding",
    # A learned tensor that is an operand of its own: a class token, a position table.
    "parameter": "Learned tensor",
    # The same, but not learned: a table of sines and cosines.
    "constant": "Fixed tensor",
    # Random numbers that are drawn in each pass.
    "noise": "Noise",
    # With params, a whole attention layer; without, only softmax(QKᵀ)V.
    "attention": "Attention",
    "recurrent": "Recurrent",
    # The experts of a mixture, where one layer holds all their weights.
    "experts": "Experts",
    "pool": "Pooling",
    "upsample": "Upsampling",
    "norm": "Normalisation",
    "activation": "Activation",
    "dropout": "Dropout",
    # These four join two or more layers. With a constant operand the same operation is "math".
    "add": "Add",
    "multiply": "Multiply",
    "concat": "Concatenate",
    "matmul": "Matrix product",
    # Mean, sum, max and the like along an axis. Over all spatial axes it is a global "pool".
    "reduce": "Reduction",
    # Flatten, view, transpose, expand, cast, copy, identity.
    "reshape": "Reshape",
    # Indexing, cropping, gathering, chunking.
    "slice": "Slice",
    "pad": "Padding",
    # Any other arithmetic: scaling, comparing, masking, sorting.
    "math": "Arithmetic",
    # A layer that netfig does not know. It is drawn under its own name, `op`.
    "custom": "Custom",
}

GATHERS = ("gather", "take_along_dim", "gatherelements", "takealongaxis")
"""The ops, in lower case, of slices that take each sample's own positions."""

FORMS: dict[str, str] = {
    "rope": "RoPE",
    # The chosen experts' answers, each times the router's weight for it.
    "mix": "Weighted sum",
    "scan": "State-space scan",
    "linear_attention": "Linear attention",
    "message_passing": "Message passing",
    "graph_pool": "Graph pooling",
    # Mean plus noise times spread, or a draw from a distribution.
    "sampling": "Sampling",
    "stop_gradient": "Stop-gradient",
    # A derivative that the model takes in its forward pass.
    "gradient": "Gradient",
    # x·(1 + scale) + shift, where both come from a condition.
    "modulation": "Scale and shift",
    # One position of a sequence, such as the class token or the last.
    "pick": "Pick token",
    # Some of a value's channels, where the others go another way.
    "part": "Part",
}
"""What a run of small operations is called. A layer's `form` is one of these, and its kind stays."""

MERGES = frozenset({"add", "multiply", "concat", "matmul"})

SETTINGS = (
    "function",
    "kernel",
    "stride",
    "dilation",
    "groups",
    "heads",
    "experts",
    "layers",
    "rate",
    "activation",
)
"""The attributes that say how a layer was configured. `activation` is one that is built into it."""


def is_usual(setting: str, value: object) -> bool:
    """Whether a value is what leaving the setting out would give."""
    values = value if isinstance(value, list) else [value]
    return value is None or (setting in ("stride", "dilation", "groups", "layers") and set(values) <= {1})

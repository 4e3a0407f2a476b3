"""What the child process keeps transformers from loading is still there when it is used."""

import json
import subprocess
import sys
from collections.abc import Set
from itertools import product

import pytest
import torch
from torch.fx.experimental import symbolic_shapes

from netfig.compiler.sources.torch.building import without_weights
from netfig.compiler.sources.torch.plain_sizes import PLAIN_SIZES

SCRIPT = """
import json, sys, torch
from netfig.compiler.sources.torch import lazy_imports
import transformers
from transformers import PreTrainedModel
from transformers.distributed import tensor_parallel
from transformers.utils import import_utils
seen = {"tried": torch.__version__.startswith(lazy_imports.TRIED)}
seen["loaded"] = "torch.distributed.tensor" in sys.modules
seen["plain"] = isinstance(torch.ones(1), tensor_parallel.DTensor)
seen["dim"] = tensor_parallel.Shard(1).dim
from torch.distributed.tensor import Shard
class Own(tensor_parallel.Shard): pass
seen["real"] = [isinstance(Shard(0), tensor_parallel.Shard), issubclass(Own, Shard)]

seen["once"] = import_utils.create_import_structure_from_path.cache_info().hits > 100
seen["names"] = sorted(transformers.__all__)
print(json.dumps(seen))
"""


def test_sharding_loads_when_it_is_used():
    seen = json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT]))
    if not seen.pop("tried"):
        pytest.skip("this release of torch gets no stand-ins")
    names = "import json, transformers; print(json.dumps(sorted(transformers.__all__)))"
    assert seen.pop("names") == json.loads(subprocess.check_output([sys.executable, "-c", names]))
    assert seen == {"loaded": False, "plain": False, "dim": 1, "real": [True, True], "once": True}


def test_large_zeros_are_zeros_that_can_be_written():
    with without_weights():
        table = torch.zeros(600, 1000, dtype=torch.int16)
        table[3, 4] = 7
    assert table.shape == (600, 1000) and table.dtype == torch.int16 and table.sum() == 7


TRACE = """
import json, sys, torch
from netfig.compiler.sources.torch import lazy_imports
from netfig.compiler.sources.hf.job import trace_config
saved = {"model": "deepseek_v3", "subfolder": "", "stated": None, "adapter": None}
trace_config(saved, None, {"num_hidden_layers": 4}, None, False, None, 1)
slow = ["sympy", "torchvision", "transformers.image_utils", "transformers.processing_utils"]
seen = {"tried": torch.__version__.startswith(lazy_imports.TRIED)}
seen["loaded"] = [name for name in slow if name in sys.modules]
from transformers.loss.loss_grounding_dino import center_to_corners_format
seen["corners"] = center_to_corners_format(torch.tensor([[4.0, 4, 2, 6]])).tolist()
seen["algebra"] = torch.fx.experimental.symbolic_shapes.ShapeEnv.__name__
print(json.dumps(seen))
"""


def test_a_trace_loads_no_algebra_and_no_code_for_images():
    seen = json.loads(subprocess.check_output([sys.executable, "-c", TRACE]))
    if not seen.pop("tried"):
        pytest.skip("this release of torch gets no stand-ins")
    assert seen == {"loaded": [], "corners": [[3, 1, 5, 7]], "algebra": "ShapeEnv"}


@pytest.mark.parametrize("name", sorted(set(vars(PLAIN_SIZES)) - {"_module"}))
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_questions_about_sizes_get_torchs_own_answers(name):
    def outcome(module, args):
        try:
            found = getattr(module, name)(*args)
        except (AssertionError, TypeError, AttributeError, RuntimeError):
            return "refused"
        return set(found) if isinstance(found, Set) else (type(found), str(found))

    if not hasattr(symbolic_shapes, name):
        pytest.skip("this release of torch has no such function")
    unknown = symbolic_shapes.ShapeEnv().create_unbacked_symint()
    table = torch.empty(2, 3, device="meta")
    values = [True, False, 0, 3, 1.5, (2, 3), [2, 3], (2,), table.shape, table]
    count = 2 if name.startswith("sym_") else 1
    symbolic = [] if name in ("expect_true", "guard_int", "guard_size_oblivious") else [unknown, unknown > 2]
    for args in product([*values, *symbolic], repeat=count):
        assert outcome(PLAIN_SIZES, args) == outcome(symbolic_shapes, args), args

"""What the child process keeps transformers from loading is still there when it is used."""

import json
import subprocess
import sys

import pytest
import torch

from netfig.compiler.sources.torch.building import without_weights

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

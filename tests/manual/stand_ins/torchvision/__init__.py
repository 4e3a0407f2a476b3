"""Only `models` works. The rest can be imported, as transformers does wherever it finds a torchvision."""

import sys
from importlib.machinery import ModuleSpec
from unittest.mock import Mock

from torchvision import models  # noqa: F401


class _Rest:
    def find_spec(self, name, path, target=None):
        return ModuleSpec(name, self, is_package=True) if name.startswith("torchvision.") else None

    def create_module(self, spec):
        return Mock()

    def exec_module(self, module):
        pass


sys.meta_path.append(_Rest())

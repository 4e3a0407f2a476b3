"""Recording a training run, and looking things up in a recorded one."""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .compiler.sources.run.store import Store, StoreError
    from .recorder.lightning import RecorderCallback
    from .recorder.recorder import Recorder
    from .recorder.trainer import TransformersCallback
    from .recorder.writer import RecordingWarning

__all__ = ["Recorder", "RecorderCallback", "RecordingWarning", "Store", "StoreError", "TransformersCallback"]

_HOMES = {
    "Recorder": ".recorder.recorder",
    "RecorderCallback": ".recorder.lightning",
    "RecordingWarning": ".recorder.writer",
    "TransformersCallback": ".recorder.trainer",
    "Store": ".compiler.sources.run.store",
    "StoreError": ".compiler.sources.run.store",
}
_PACKAGES = {
    "pyarrow": "pyarrow",
    "torch": "torch",
    "pytorch_lightning": "lightning",
    "transformers": "transformers",
}
"""What to install, by the module that is missing."""


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'netfig.record' has no attribute '{name}'")
    try:
        return getattr(import_module(_HOMES[name], __package__), name)
    except ModuleNotFoundError as problem:
        if (package := _PACKAGES.get((problem.name or "").partition(".")[0])) is None:
            raise
        message = (
            f"netfig.record.{name} needs the package '{package}'; install it with: pip install {package}"
        )
        raise ModuleNotFoundError(message, name=problem.name) from None

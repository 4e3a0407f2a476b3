"""Recording a training run, and looking things up in a recorded one."""

from importlib import import_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .compiler.sources.run.store import Store, StoreError
    from .frontends.record.lightning import RecorderCallback
    from .frontends.record.recorder import Recorder
    from .frontends.record.writer import RecordingWarning

__all__ = ["Recorder", "RecorderCallback", "RecordingWarning", "Store", "StoreError"]

_HOMES = {
    "Recorder": ".frontends.record.recorder",
    "RecorderCallback": ".frontends.record.lightning",
    "RecordingWarning": ".frontends.record.writer",
    "Store": ".compiler.sources.run.store",
    "StoreError": ".compiler.sources.run.store",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'netfig.record' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name], __package__), name)

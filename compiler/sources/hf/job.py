"""The hf source's work in the child process: read a configuration, build its model and trace it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import torch
import transformers
from transformers import PreTrainedModel  # It loads lazily, and here it loads once for all jobs.

from ....grammar.diagnostics import did_you_mean
from ...runtime.child.failure import ModelError, describe
from ...runtime.child.seeding import seed
from ..torch.job import trace_built
from ..torch.wrappers import disable_compilers
from .hub import looked_up
from .libraries import adapted_class, diffusers_builder, timm_builder, with_adapter
from .saved import Saved, library_of

# What a model returns besides its answer: caches, and copies of inner states.
_SIDE_OUTPUTS = {"use_cache": False, "output_attentions": False, "output_hidden_states": False}


def trace_config(
    saved: Saved,
    base: Saved | None,
    config: dict[str, Any],
    architecture: str | None,
    trust_remote_code: bool,
    input: Any,
    memory: float,
) -> dict[str, Any]:
    disable_compilers()
    seed()
    saved = looked_up(saved, base)
    build = _model_builder(saved, config, architecture, trust_remote_code)
    if saved["adapter"] is not None:
        build = with_adapter(build, saved["adapter"])

    def built() -> Any:
        try:
            return build()
        except ModelError:
            raise
        except Exception as error:
            message = f"building the model failed: {describe(error)}"
            is_default = saved["model"] in transformers.CONFIG_MAPPING and not config
            hint = "this type's defaults may be incomplete; give a hub name, a folder or `config`"
            raise ModelError(
                message, option="config" if config else "model", hint=hint if is_default else None
            ) from error

    return trace_built(built, input, memory)


def _model_builder(
    saved: Saved, overrides: dict[str, Any], architecture: str | None, trust: bool
) -> Callable[[], Any]:
    stated = saved["stated"] or {}
    library = library_of(stated)
    if library == "diffusers":
        return diffusers_builder(stated, overrides, architecture)
    if library == "timm":
        if not architecture:
            return timm_builder(stated, overrides)
        stated = {**stated, "model_type": "timm_wrapper"}
    stated = _retyped(stated) if not architecture or architecture.startswith("Auto") else stated
    config = _load(saved, stated, overrides, trust)
    adapted = adapted_class(saved["adapter"] or {})
    if adapted and not architecture:
        config.architectures = [adapted, *(config.architectures or ())]
    return _builder(config, architecture, trust)


def _load(saved: Saved, stated: dict[str, Any], overrides: dict[str, Any], trust: bool) -> Any:
    model, kind, has_code = saved["model"], stated.get("model_type"), trust and "auto_map" in stated
    if not (isinstance(kind, str) and kind in transformers.CONFIG_MAPPING) and not has_code:
        raise _unknown_type(model, stated)
    try:
        if "configuration_files" in stated:
            # It lists a file for each range of releases.
            stated = transformers.PretrainedConfig.get_config_dict(model, subfolder=saved["subfolder"])[0]
        stated = _with_floats(stated)
        if has_code:
            plain = transformers.AutoConfig.from_pretrained(
                model, subfolder=saved["subfolder"], trust_remote_code=True
            )
        else:
            plain = transformers.CONFIG_MAPPING[kind].from_dict(dict(stated))
        # Built anew, so that sizes which the class derives from others follow an override.
        merged = _merged(stated, _with_floats(overrides), plain)
        config = type(plain).from_dict(merged) if overrides else plain
    except ModelError:
        raise
    except Exception as error:
        option = "config" if overrides else "model"
        raise ModelError(f"the configuration is not valid: {describe(error)}", option=option) from error
    config.name_or_path = str(Path(model).parent) if Path(model).is_file() else model
    _quieten(config)
    return config


def _retyped(stated: dict[str, Any]) -> dict[str, Any]:
    """As AutoConfig has it: Mistral's class ignores `layer_types`, and Ministral's reads them."""
    has_types = stated.get("model_type") == "mistral" and stated.get("layer_types")
    if not has_types or "ministral" not in transformers.CONFIG_MAPPING:
        return stated
    names = [str(name).replace("Mistral", "Ministral") for name in stated.get("architectures") or ()]
    return {**stated, "model_type": "ministral", "architectures": names}


def _with_floats(value: Any) -> Any:
    """transformers saves the numbers that JSON lacks as {"__float__": "Infinity"}."""
    if isinstance(value, dict):
        if list(value) == ["__float__"] and value["__float__"] in ("Infinity", "-Infinity", "NaN"):
            return float(value["__float__"])
        return {key: _with_floats(item) for key, item in value.items()}
    return [_with_floats(item) for item in value] if isinstance(value, list) else value


def _unknown_type(model: str, stated: dict[str, Any]) -> ModelError:
    if "auto_map" in stated:
        return ModelError(
            f"'{model}' is defined by code of its own, which is not run unless the spec allows it",
            hint="if you trust that code, set trust_remote_code: true",
        )
    if "model_type" not in stated:
        return ModelError(
            f"the configuration of '{model}' has no model_type, so it is not one of transformers",
            hint="one of diffusers has _class_name, and one of timm has architecture",
        )
    return ModelError(
        f"transformers {transformers.__version__} has no model type '{stated['model_type']}'",
        hint="a later version may have it: pip install --upgrade transformers",
    )


def _merged(stated: dict[str, Any], overrides: dict[str, Any], config: Any) -> dict[str, Any]:
    merged = dict(stated)
    for key, value in overrides.items():
        if not hasattr(config, key) and key not in stated and key not in config.to_dict():
            hint = did_you_mean(key, [*config.to_dict(), *config.attribute_map])
            raise ModelError(f"{type(config).__name__} has no setting '{key}'", option="config", hint=hint)
        key, part = config.attribute_map.get(key, key), getattr(config, key, None)
        if isinstance(part, transformers.PretrainedConfig) and isinstance(value, dict):
            value = _nested(stated.get(key), value, part)
        merged[key] = value
    # One entry for each layer, which the class fills in if it is missing.
    if "num_hidden_layers" in overrides and "layer_types" not in overrides and merged.get("layer_types"):
        count = overrides["num_hidden_layers"]
        merged["layer_types"] = (merged["layer_types"] * count)[:count]
    return merged


def _nested(stated: dict[str, Any] | None, overrides: dict[str, Any], part: Any) -> dict[str, Any]:
    """A part of another type starts from that type's defaults."""
    kind = overrides.get("model_type", part.model_type)
    if kind == part.model_type:
        return _merged(stated or {"model_type": kind}, overrides, part)
    if not isinstance(kind, str) or kind not in transformers.CONFIG_MAPPING:
        message = f"transformers {transformers.__version__} has no model type '{kind}'"
        hint = did_you_mean(str(kind), transformers.CONFIG_MAPPING.keys())
        raise ModelError(message, option="config", hint=hint)
    return _merged({"model_type": kind}, overrides, transformers.CONFIG_MAPPING[kind]())


def _quieten(config: Any) -> None:
    for key, value in _SIDE_OUTPUTS.items():
        if hasattr(config, key):
            setattr(config, key, value)
    config.return_dict = True
    for key, part in list(vars(config).items()):
        if isinstance(part, transformers.PretrainedConfig):
            _quieten(part)
        elif key in ("dtype", "torch_dtype") and part is not None:
            # A real run on the CPU lacks some kernels for half precision, and the graph is the same.
            setattr(config, key, torch.float32)


def _builder(config: Any, architecture: str | None, trust: bool) -> Any:
    remote = getattr(config, "auto_map", None) or {} if trust else {}
    names = [architecture] if architecture else list(getattr(config, "architectures", None) or [])
    for name in names:
        auto = next((key for key, place in remote.items() if str(place).endswith(f".{name}")), None)
        cls = getattr(transformers, auto or name, None)
        if (auto or name).startswith("Auto") and hasattr(cls, "from_config"):
            return lambda cls=cls: cls.from_config(config, trust_remote_code=trust)
        if isinstance(cls, type) and issubclass(cls, PreTrainedModel):
            if architecture and not isinstance(config, getattr(cls, "config_class", None) or object):
                message = f"{name} is not a class for models of type '{config.model_type}'"
                raise ModelError(message, option="architecture")
            return lambda cls=cls: cls(config)
    if architecture:
        hint = did_you_mean(architecture, dir(transformers))
        raise ModelError(
            f"transformers has no model class '{architecture}'", option="architecture", hint=hint
        )
    return lambda: transformers.AutoModel.from_config(config, trust_remote_code=trust)

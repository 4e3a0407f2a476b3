"""Builds the models of diffusers and timm, and peft's adapters, from what those libraries save."""

from __future__ import annotations

import dataclasses
import importlib
import inspect
from collections.abc import Callable
from typing import Any

from ....grammar.diagnostics import did_you_mean
from ...runtime.child.failure import ModelError, describe
from ...runtime.child.reads import note_package

_TASK_CLASSES = {
    "CAUSAL_LM": "AutoModelForCausalLM",
    "SEQ_2_SEQ_LM": "AutoModelForSeq2SeqLM",
    "SEQ_CLS": "AutoModelForSequenceClassification",
    "TOKEN_CLS": "AutoModelForTokenClassification",
    "QUESTION_ANS": "AutoModelForQuestionAnswering",
    "FEATURE_EXTRACTION": "AutoModel",
}
_LOADS_WEIGHTS = ("pretrained", "checkpoint_path", "pretrained_cfg", "pretrained_cfg_overlay")


def diffusers_builder(
    stated: dict[str, Any], overrides: dict[str, Any], architecture: str | None
) -> Callable[[], Any]:
    diffusers = _library("diffusers")
    name = architecture or str(stated["_class_name"])
    cls = getattr(diffusers, name, None)
    if not (isinstance(cls, type) and issubclass(cls, diffusers.ModelMixin)):
        later = "a later version may have it: pip install --upgrade diffusers"
        raise ModelError(
            f"diffusers {diffusers.__version__} has no model class '{name}'",
            option="architecture" if architecture else "model",
            hint=None if cls else did_you_mean(name, dir(diffusers), cutoff=0.9) or later,
        )
    settings = [*inspect.signature(cls).parameters]
    for key in overrides:
        if key not in settings and key not in stated:
            raise ModelError(
                f"{name} has no setting '{key}'", option="config", hint=did_you_mean(key, settings)
            )
    from_config = cls.from_config  # type: ignore[attr-defined]
    return lambda: from_config({**stated, **overrides})


def timm_builder(stated: dict[str, Any], overrides: dict[str, Any]) -> Callable[[], Any]:
    """As `timm.create_model` reads such a file. An override is an entry of it, or the model's argument."""
    timm = _library("timm")
    overrides = {"num_classes" if key == "num_labels" else key: value for key, value in overrides.items()}
    entries: dict[str, Any] = {
        key: overrides.pop(key) for key in ("architecture", "model_args") if key in overrides
    }
    stated = {**stated, **entries}
    name = str(stated["architecture"]).partition(".")[0]
    if not timm.is_model(name):
        hint = did_you_mean(name, timm.list_models())
        raise ModelError(f"timm {timm.__version__} has no architecture '{name}'", hint=hint)
    # Early files hold the preprocessing at their top level.
    described, arguments = stated.get("pretrained_cfg", stated), stated.get("model_args") or {}
    if not isinstance(described, dict) or not isinstance(arguments, dict):
        raise ModelError("in a configuration of timm, pretrained_cfg and model_args are mappings")
    known = {each.name for each in dataclasses.fields(timm.models.PretrainedCfg)}
    described = {key: value for key, value in described.items() if key in known}
    if "num_classes" in stated:
        described["num_classes"] = stated["num_classes"]
    arguments = {key: value for key, value in {**arguments, **overrides}.items() if key not in _LOADS_WEIGHTS}
    channels, *sides = described.get("input_size") or timm.get_pretrained_cfg_value(name, "input_size")
    size = arguments.get("img_size") or sides
    sides = size if isinstance(size, list | tuple) else (size, size)
    described["input_size"] = (arguments.get("in_chans") or channels, *sides)
    return lambda: timm.create_model(name, pretrained=False, pretrained_cfg_overlay=described, **arguments)


def adapted_class(adapter: dict[str, Any]) -> str | None:
    """The class of transformers that an adapter was trained on, if it says."""
    mapping = adapter.get("auto_mapping")
    if isinstance(mapping, dict) and str(mapping.get("parent_library")).startswith("transformers."):
        return mapping.get("base_model_class")
    return _TASK_CLASSES.get(str(adapter.get("task_type")))


def with_adapter(build: Callable[[], Any], adapter: dict[str, Any]) -> Callable[[], Any]:
    """The model as it was trained: the base is frozen, and the adapter is not."""
    peft = _library("peft")
    kinds = [each.value for each in peft.PeftType]
    if (kind := adapter.get("peft_type")) not in kinds:
        raise ModelError(
            f"peft {peft.__version__} has no peft_type '{kind}'", hint=did_you_mean(str(kind), kinds)
        )
    settings = {**adapter, "inference_mode": False}
    settings.pop("runtime_config", None)
    if "init_lora_weights" in settings:
        # The other ways decompose the base's weights, and there are none.
        settings["init_lora_weights"] = True

    def adapted() -> Any:
        base = build()
        try:
            config = peft.PeftConfig.from_peft_type(**settings)
            model = peft.get_peft_model(base, config)
        except Exception as error:
            raise ModelError(f"the adapter does not fit its base model: {describe(error)}") from error
        # Adapters are put into the base, whose paths are those that its author knows. Prompts are not.
        return model if config.is_prompt_learning else model.get_base_model()

    return adapted


def _library(name: str) -> Any:
    note_package(name)
    try:
        return importlib.import_module(name)
    except ImportError as error:
        cause = "is not installed" if error.name == name else f"cannot be imported: {describe(error)}"
        raise ModelError(f"this was saved by {name}, which {cause}", hint=f"pip install {name}") from error

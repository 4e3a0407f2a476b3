"""The models of the zoo benchmark.

`models()` lists those of torchvision and transformers. Each has the `source` of its spec, and
`framework_params` counts its parameters with no help from netfig.
Nothing here needs the network, and only that count imports a framework.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

CLASSIFIERS = """
    alexnet convnext_base convnext_large convnext_small convnext_tiny densenet121 densenet161 densenet169
    densenet201 efficientnet_b0 efficientnet_b1 efficientnet_b2 efficientnet_b3 efficientnet_b4
    efficientnet_b5 efficientnet_b6 efficientnet_b7 efficientnet_v2_l efficientnet_v2_m efficientnet_v2_s
    googlenet inception_v3 maxvit_t mnasnet0_5 mnasnet0_75 mnasnet1_0 mnasnet1_3 mobilenet_v2
    mobilenet_v3_large mobilenet_v3_small regnet_x_16gf regnet_x_1_6gf regnet_x_32gf regnet_x_3_2gf
    regnet_x_400mf regnet_x_800mf regnet_x_8gf regnet_y_128gf regnet_y_16gf regnet_y_1_6gf regnet_y_32gf
    regnet_y_3_2gf regnet_y_400mf regnet_y_800mf regnet_y_8gf resnet101 resnet152 resnet18 resnet34 resnet50
    resnext101_32x8d resnext101_64x4d resnext50_32x4d shufflenet_v2_x0_5 shufflenet_v2_x1_0
    shufflenet_v2_x1_5 shufflenet_v2_x2_0 squeezenet1_0 squeezenet1_1 swin_b swin_s swin_t swin_v2_b
    swin_v2_s swin_v2_t vgg11 vgg11_bn vgg13 vgg13_bn vgg16 vgg16_bn vgg19 vgg19_bn vit_b_16 vit_b_32
    vit_h_14 vit_l_16 vit_l_32 wide_resnet101_2 wide_resnet50_2
"""
SEGMENTERS = """
    deeplabv3_mobilenet_v3_large deeplabv3_resnet101 deeplabv3_resnet50 fcn_resnet101 fcn_resnet50
    lraspp_mobilenet_v3_large
"""
DETECTORS = """
    fasterrcnn_mobilenet_v3_large_320_fpn fasterrcnn_mobilenet_v3_large_fpn fasterrcnn_resnet50_fpn
    fasterrcnn_resnet50_fpn_v2 fcos_resnet50_fpn keypointrcnn_resnet50_fpn maskrcnn_resnet50_fpn
    maskrcnn_resnet50_fpn_v2 retinanet_resnet50_fpn retinanet_resnet50_fpn_v2 ssd300_vgg16
    ssdlite320_mobilenet_v3_large
"""
TRANSFORMERS = """
    albert bart bert bloom clip convnext deberta deberta-v2 dinov2 distilbert falcon gemma2 gpt2 gpt_neox
    llama mistral mixtral opt phi qwen2 roberta segformer swin t5 vit wav2vec2 whisper
"""
KERAS_APPLICATIONS = """
    ConvNeXtBase ConvNeXtLarge ConvNeXtSmall ConvNeXtTiny ConvNeXtXLarge DenseNet121 DenseNet169 DenseNet201
    EfficientNetB0 EfficientNetB1 EfficientNetB2 EfficientNetB3 EfficientNetB4 EfficientNetB5 EfficientNetB6
    EfficientNetB7 EfficientNetV2B0 EfficientNetV2B1 EfficientNetV2B2 EfficientNetV2B3 EfficientNetV2L
    EfficientNetV2M EfficientNetV2S InceptionResNetV2 InceptionV3 MobileNet MobileNetV2 MobileNetV3Large
    MobileNetV3Small NASNetLarge NASNetMobile ResNet101 ResNet101V2 ResNet152 ResNet152V2 ResNet50 ResNet50V2
    VGG16 VGG19 Xception
"""

_SIDES = {"classification": 224, "segmentation": 520, "detection": 800}
_OWN_SIDES = {"inception_v3": 299}


@dataclass(frozen=True)
class ZooModel:
    library: str
    """ "torchvision" or "hf"."""
    task: str
    name: str
    source: dict[str, Any]
    """The entry under `sources` in a YAML spec."""


def models() -> list[ZooModel]:
    found = [_torchvision("classification", name) for name in CLASSIFIERS.split()]
    found += [_torchvision("segmentation", name) for name in SEGMENTERS.split()]
    found += [_torchvision("detection", name) for name in DETECTORS.split()]
    for name in TRANSFORMERS.split():
        found.append(ZooModel("hf", "transformers", name, {"type": "hf", "model": name}))
    return found


def _torchvision(task: str, name: str) -> ZooModel:
    package = "torchvision.models" if task == "classification" else f"torchvision.models.{task}"
    side = _OWN_SIDES.get(name, _SIDES[task])
    source: dict[str, Any] = {"type": "torch", "model": f"{package}:{name}", "input": [1, 3, side, side]}
    if task != "classification":
        # Otherwise torchvision downloads a pretrained backbone.
        source["kwargs"] = {"weights_backbone": None}
    return ZooModel("torchvision", task, name, source)


def framework_params(model: ZooModel) -> int:
    """The sum over `parameters()` of the model as its library builds it."""
    import torch

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            with torch.device("meta"):
                built = _build(model)
        except (NotImplementedError, RuntimeError):
            # Some read tensors while they are built.
            built = _build(model)
    return sum(parameter.numel() for parameter in built.parameters())


def _build(model: ZooModel) -> Any:
    if model.library == "hf":
        from transformers import AutoConfig, AutoModel

        return AutoModel.from_config(AutoConfig.for_model(model.name))
    from torchvision.models import get_model

    return get_model(model.name, **model.source.get("kwargs", {}))

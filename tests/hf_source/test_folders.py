"""Folders as transformers, diffusers, timm and peft save them. A library that is absent is skipped."""

import json

import pytest
import transformers
from support import Context, run_operator
from torch_source.oracle import count

from netfig.compiler.operator import StepError
from netfig.compiler.plan.models import source_for
from netfig.compiler.runtime.cache import Cache
from netfig.compiler.runtime.host import Host
from netfig.compiler.sources.hf.source import saved_model

TEXT = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 24}
INDEX = {
    "_class_name": "StableDiffusionPipeline",
    "scheduler": ["diffusers", "DDIMScheduler"],
    "safety_checker": [None, None],
    "text_encoder": ["transformers", "CLIPTextModel"],
    "unet": ["diffusers", "UNet2DConditionModel"],
}


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content))


def hf(folder, model, **options):
    return run_operator("hf", folder, model=model, **options)[0]


def inputs(network):
    return {layer.attrs["name"]: layer for layer in network.layers if layer.kind == "input"}


@pytest.fixture
def pipeline(tmp_path):
    write(tmp_path / "sd/model_index.json", INDEX)
    write(tmp_path / "sd/unet/config.json", {"_class_name": "UNet2DConditionModel"})
    transformers.CLIPTextConfig(**TEXT).save_pretrained(tmp_path / "sd/text_encoder")
    return tmp_path


def test_infinity_is_read_as_transformers_writes_it(tmp_path):
    config = transformers.Mamba2Config(
        hidden_size=16, num_heads=4, head_dim=8, n_groups=1, num_hidden_layers=1
    )
    config.chunk_size = 8
    config.save_pretrained(tmp_path / "mamba")
    assert "__float__" in (tmp_path / "mamba/config.json").read_text()
    assert hf(tmp_path, "mamba").params == count(transformers.Mamba2Model(config))


@pytest.mark.parametrize(("positions", "length"), [(512, "T"), (8, None)])
def test_a_length_that_the_config_fixes_is_a_number(tmp_path, positions, length):
    network = hf(tmp_path, "bert", config={**TEXT, "max_position_embeddings": positions})
    assert inputs(network)["input_ids"].attrs.get("length") == length


@pytest.mark.parametrize("name", ["sd", "sd/model_index.json", "sd/unet", "sd/unet/config.json"])
def test_a_pipeline_stands_for_its_denoiser(pipeline, name):
    source, ctx = source_for(name, pipeline), Context(Host(cache=Cache(None)), pipeline)
    assert source["type"] == "hf"
    assert saved_model(ctx, source["model"], "", "model")["stated"] == {"_class_name": "UNet2DConditionModel"}
    assert pipeline / "sd/unet/config.json" in ctx.files


def test_a_subfolder_is_chosen(pipeline):
    assert hf(pipeline, "sd", subfolder="text_encoder").name == "CLIPTextModel"
    with pytest.raises(StepError, match="has no unett/config") as caught:
        hf(pipeline, "sd", subfolder="unett")
    assert caught.value.option == "subfolder"
    assert caught.value.hint == "did you mean 'unet'? its models are text_encoder, unet"


@pytest.mark.parametrize("options", [{"model": "lora"}, {"model": "sd", "subfolder": "../../base"}])
def test_safe_mode_follows_no_path_out_of_the_project(tmp_path, options):
    from netfig.compiler.sources.hf.source import HfOptions, hf

    write(tmp_path / "base/config.json", {"model_type": "bert"})
    write(tmp_path / "project/sd/model_index.json", INDEX)
    adapter = {"peft_type": "LORA", "base_model_name_or_path": "../base"}
    write(tmp_path / "project/lora/adapter_config.json", adapter)
    host = Host(cache=Cache(None))
    host.confine(tmp_path / "project")
    with pytest.raises(StepError, match="safe mode does not allow"):
        hf(Context(host, tmp_path / "project"), HfOptions(**options))


def test_an_adapter_whose_base_has_moved(tmp_path):
    write(tmp_path / "lora/adapter_config.json", {"peft_type": "LORA", "base_model_name_or_path": "./gone"})
    with pytest.raises(StepError, match="gone' is not here") as caught:
        hf(tmp_path, "lora")
    assert "`base`" in caught.value.hint


def test_an_adapter_over_its_base(tmp_path):
    peft = pytest.importorskip("peft")
    transformers.LlamaModel(transformers.LlamaConfig(**TEXT)).config.save_pretrained(tmp_path / "base")
    base = transformers.LlamaForCausalLM(transformers.AutoConfig.from_pretrained(tmp_path / "base"))
    model = peft.get_peft_model(base, peft.LoraConfig(r=2, task_type="CAUSAL_LM"))
    model.save_pretrained(tmp_path / "lora", save_embedding_layers=False)
    network, ctx = run_operator("hf", tmp_path, model="lora")
    assert (network.name, network.params) == ("LlamaForCausalLM", count(model))
    assert tmp_path / "base/config.json" in ctx.files and "peft" in ctx.packages
    assert hf(tmp_path, "lora", base="llama", config=TEXT).params == count(model)


def test_a_diffusion_model_gets_its_conditions(tmp_path):
    diffusers = pytest.importorskip("diffusers")
    model = diffusers.UNet2DConditionModel(
        sample_size=16,
        block_out_channels=[32] * 4,
        cross_attention_dim=24,
        addition_embed_type="text_time",
        addition_time_embed_dim=8,
        projection_class_embeddings_input_dim=60,
    )
    model.save_config(tmp_path / "unet")
    network, ctx = run_operator("hf", tmp_path, model="unet")
    assert network.params == count(model) and "diffusers" in ctx.packages and not network.notes
    assert inputs(network)["sample"].shape == (1, 4, 16, 16)
    assert inputs(network)["encoder_hidden_states"].attrs["length"] == "T"


@pytest.mark.parametrize("name", ["resnet10t", "test_vit"])
def test_a_timm_checkpoint_has_its_head(tmp_path, name):
    timm = pytest.importorskip("timm")
    model = timm.create_model(name, num_classes=7, in_chans=1)
    timm.models._hub.save_for_hf(model, tmp_path / "mine", safe_serialization=True)
    network = hf(tmp_path, "mine")
    assert (network.params, network.layers[-1].shape) == (count(model), (1, 7))

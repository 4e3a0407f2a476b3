"""The hf source, against the models that transformers itself builds. No test reaches the hub."""

import json

import pytest
import torch
import transformers
from support import run_operator
from torch_source.oracle import count, gradient_edges, of_kind, real_shapes, traced_edges

from netfig.compiler.operator import StepError
from netfig.compiler.runtime.child import runner
from netfig.compiler.sources.torch.live import trace_module

SMALL = {"hidden_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 24}
TEXT = {**SMALL, "vocab_size": 50}
DECODER = {**TEXT, "num_key_value_heads": 1, "head_dim": 8}
PICTURE = {**SMALL, "image_size": 16, "patch_size": 4}
IDS = {"input_ids": (1, 16)}
BOTH = {**IDS, "decoder_input_ids": (1, 16)}
TWO_STACKS = {"encoder_layers": 1, "decoder_layers": 1, "d_model": 48}

TYPES = {
    "bert": (TEXT, IDS),
    "gpt2": ({"n_embd": 16, "n_layer": 2, "n_head": 2}, IDS),
    "llama": (DECODER, IDS),
    "mixtral": (DECODER, IDS),
    "deberta": (TEXT, IDS),
    "vit": (PICTURE, {"pixel_values": (1, 3, 16, 16)}),
    "t5": ({"d_model": 16, "num_layers": 1, "d_ff": 24, "vocab_size": 50}, BOTH),
    "bart": (TWO_STACKS | {"vocab_size": 50}, BOTH),
    "whisper": (
        TWO_STACKS | {"max_source_positions": 10},
        {"input_features": (1, 80, 20), "decoder_input_ids": (1, 16)},
    ),
}


def real(kind):
    return transformers.AutoModel.from_config(transformers.AutoConfig.for_model(kind, **TYPES[kind][0]))


@pytest.fixture(scope="module", autouse=True)
def offline(tmp_path_factory):
    """transformers reads these as it is imported, so they need a child of their own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HF_HUB_OFFLINE", "1")
        patch.setenv("HF_HOME", str(tmp_path_factory.mktemp("hub")))
        runner.stop_all()
        yield
        runner.stop_all()


@pytest.fixture
def hf(tmp_path):
    return lambda model=None, **options: run_operator("hf", tmp_path, model=model, **options)[0]


def inputs_of(network):
    return {layer.attrs["name"]: layer.shape for layer in of_kind(network, "input")}


@pytest.mark.parametrize("kind", TYPES)
def test_a_model_type_has_the_inputs_shapes_and_parameters_of_the_real_model(hf, kind):
    network, model = hf(kind, config=TYPES[kind][0]), real(kind)
    assert inputs_of(network) == TYPES[kind][1]
    assert network.params == sum(layer.params for layer in network.layers) == count(model)
    assert (network.name, network.notes) == (type(model).__name__, ())
    sample = {
        name: torch.ones(shape, dtype=torch.long if name.endswith("ids") else torch.float)
        for name, shape in TYPES[kind][1].items()
    }
    shapes = real_shapes(model, **sample)
    # An expert is drawn on all the tokens, and runs on those that were sent to it.
    compared = [a for a in network.layers if a.id in shapes and a.inputs and "copies" not in a.attrs]
    assert len(compared) > 12
    assert {layer.id: layer.shape for layer in compared} == {layer.id: shapes[layer.id] for layer in compared}
    assert not of_kind(network, "custom")
    assert all(layer.channels for layer in of_kind(network, "dense"))


def test_the_edges_of_llama_are_those_of_the_gradient(hf):
    true = gradient_edges(real("llama"), torch.arange(16)[None], lambda result: result.last_hidden_state)
    assert traced_edges(hf("llama", config=DECODER)) == true


def test_mixtral_has_one_expert_that_stands_for_eight_in_each_block(hf):
    network = hf("mixtral", config=DECODER)
    found = [layer for layer in of_kind(network, "dense") if layer.attrs.get("copies") == 8]
    assert [(each.channels, each.params) for each in found] == [(48, 8 * 16 * 48), (16, 8 * 24 * 16)] * 2
    assert network.params - network.active == 2 * 6 * 3 * 16 * 24


def test_a_default_config_has_its_published_size(hf):
    network = hf("llama")
    assert network.params == 6_738_415_616 - 32_000 * 4096
    assert [each.attrs["heads"] for each in of_kind(network, "attention")] == [32] * 32


def test_a_model_that_reads_pictures_gets_one_in_its_prompt(hf):
    network = hf("llava", config={"text_config": DECODER, "vision_config": PICTURE, "image_token_id": 7})
    # A placeholder for each of the 16 patches, and 16 tokens of text.
    assert inputs_of(network) == {"input_ids": (1, 32), "pixel_values": (1, 3, 16, 16)}
    assert ("multi_modal_projector.linear_2", "language_model.layers.0.self_attn.q_proj") in traced_edges(
        network
    )


@pytest.mark.filterwarnings("error:no input was given")
def test_a_prompt_with_a_picture_is_not_asked_for_since_shapes_cannot_give_it():
    config = transformers.LlavaConfig(
        text_config=dict(DECODER), vision_config=dict(PICTURE), image_token_id=7
    )
    network = trace_module(transformers.LlavaModel(config))
    assert inputs_of(network) == {"input_ids": (1, 32), "pixel_values": (1, 3, 16, 16)}


@pytest.mark.parametrize("options", [{"model": "saved"}, {"path": "saved"}, {"path": "saved/config.json"}])
def test_a_folder_builds_the_class_that_it_names_and_is_a_dependency(tmp_path, options):
    config = transformers.BertConfig(**TEXT, architectures=["BertForMaskedLM"])
    config.save_pretrained(tmp_path / "saved")
    network, ctx = run_operator("hf", tmp_path, **options)
    assert (network.name, network.params) == ("BertForMaskedLM", count(transformers.BertForMaskedLM(config)))
    assert [(each.attrs["name"], each.shape) for each in of_kind(network, "output")] == [
        ("logits", (1, 16, 50))
    ]
    assert str(tmp_path / "saved" / "config.json") in map(str, ctx.files)
    assert {"torch", "transformers"} <= ctx.packages


def test_the_head_the_input_and_the_name_may_be_chosen(hf):
    network = hf("llama", config=DECODER, architecture="AutoModelForCausalLM", input="2x5", name="Mine")
    assert (network.name, network.layers[-1].shape) == ("Mine", (2, 5, 50))


def test_a_live_model_has_its_inputs_inferred_and_gives_only_its_answers():
    with pytest.warns(UserWarning, match="1x16"):
        network = trace_module(real("llama"))
    assert inputs_of(network) == IDS
    assert [each.attrs["name"] for each in of_kind(network, "output")] == ["last_hidden_state"]


OWN_CODE = """
import pathlib, torch, transformers
pathlib.Path({mark!r}).touch()

class OwnConfig(transformers.PretrainedConfig):
    model_type = "own"

class OwnModel(transformers.PreTrainedModel):
    config_class = OwnConfig

    def __init__(self, config):
        super().__init__(config)
        self.embed = torch.nn.Embedding(10, {width})

    def forward(self, input_ids):
        return self.embed(input_ids)
"""


def test_code_that_comes_with_a_model_runs_only_if_the_spec_asks(tmp_path):
    folder, mark = tmp_path / "own", tmp_path / "ran"
    folder.mkdir()
    classes = {"AutoConfig": "net.OwnConfig", "AutoModel": "net.OwnModel"}
    (folder / "config.json").write_text(json.dumps({"model_type": "own", "auto_map": classes}))
    (folder / "net.py").write_text(OWN_CODE.format(mark=str(mark), width=4))
    with pytest.raises(StepError, match="code of its own") as caught:
        run_operator("hf", tmp_path, model="own")
    assert "trust_remote_code" in caught.value.hint and not mark.exists()
    network, ctx = run_operator("hf", tmp_path, model="own", trust_remote_code=True)
    assert network.params == 40 and mark.exists()
    assert str(folder / "net.py") in map(str, ctx.files)


@pytest.mark.parametrize(
    ("options", "message", "option", "hint"),
    [
        ({"model": "lama"}, "'lama' is not a folder or a model type", "model", "did you mean 'llama'?"),
        (
            {"model": "bert", "config": {"hiden_size": 8}},
            "no setting 'hiden_size'",
            "config",
            "'hidden_size'",
        ),
        ({"model": "bert", "architecture": "BertForMaskedLm"}, "no model class", "architecture", "MaskedLM'"),
        (
            {"model": "bert", "architecture": "GPT2Model"},
            "not a class for models of type",
            "architecture",
            "",
        ),
        ({"model": "bert", "config": {"hidden_size": 7}}, "not a multiple", "config", ""),
        ({"path": "empty"}, "has no config.json", "path", ""),
        ({"path": "broken"}, "is cut short", "path", ""),
        ({"path": "future"}, "has no model type 'from-the-future'", "path", "--upgrade"),
        ({"path": "absent"}, "absent", "path", ""),
        ({"model": "model.safetensors"}, "holds weights only", "model", "config.json"),
    ],
)
def test_bad_options_are_explained(hf, tmp_path, options, message, option, hint):
    for name, text in {"empty": None, "broken": "{", "future": '{"model_type": "from-the-future"}'}.items():
        (tmp_path / name).mkdir()
        if text:
            (tmp_path / name / "config.json").write_text(text)
    (tmp_path / "model.safetensors").write_bytes(b"\2\0\0\0\0\0\0\0{}")
    with pytest.raises(StepError) as caught:
        hf(**options)
    assert message in caught.value.message
    assert caught.value.option == option
    assert hint in (caught.value.hint or "")


@pytest.mark.parametrize("options", [{}, {"model": "bert", "path": "bert"}])
def test_there_is_exactly_one_model(tmp_path, options):
    with pytest.raises(ValueError, match="give either `model`"):
        run_operator("hf", tmp_path, **options)


def test_a_classifier_that_reads_the_last_token_gets_one(hf):
    config = TYPES["bart"][0]
    network = hf("bart", config=config, architecture="AutoModelForSequenceClassification")
    model = transformers.AutoModelForSequenceClassification.from_config(transformers.BartConfig(**config))
    assert network.params == sum(each.numel() for each in model.parameters())
    assert of_kind(network, "output")[0].shape == (1, 3)


def test_a_nested_configuration_may_be_of_another_type(hf):
    sizes = {"depths": [1, 1], "hidden_sizes": [8, 16], "embedding_size": 8, "out_features": ["stage2"]}
    network = hf("detr", config=TWO_STACKS | {"backbone_config": {"model_type": "resnet", **sizes}})
    config = transformers.DetrConfig(backbone_config=transformers.ResNetConfig(**sizes), **TWO_STACKS)
    assert network.params == count(transformers.DetrModel(config))
    with pytest.raises(StepError, match="no model type 'resnett'") as raised:
        hf("detr", config={"backbone_config": {"model_type": "resnett"}})
    assert raised.value.hint == "did you mean 'resnet'?"


def test_a_hint_never_names_the_word_that_was_refused(hf):
    with pytest.raises(StepError, match="no model class 'BertConfig'") as raised:
        hf("bert", config=TEXT, architecture="BertConfig")
    assert "'BertConfig'" not in (raised.value.hint or "")


def test_a_failed_import_shows_its_first_cause(tmp_path):
    (tmp_path / "lazy.py").write_text(
        "try:\n    raise RuntimeError('operator nms does not exist')\n"
        "except RuntimeError as error:\n    raise ImportError('Could not import Backbone') from error\n"
    )
    with pytest.raises(StepError, match=r"import Backbone.*caused by RuntimeError: operator nms does not"):
        run_operator("torch", tmp_path, model="lazy.py:Net", input=[1, 4])

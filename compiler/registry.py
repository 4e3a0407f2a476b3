"""Every operator, by the name that specs use. A module loads only when a spec names its operator."""

OPERATORS: dict[str, str] = {
    "torch": ".sources.torch.source:torch",
    "hf": ".sources.hf.source:hf",
    "keras": ".sources.keras.source:keras",
    "onnx": ".sources.onnx.source:onnx",
    "network": ".sources.network.source:network",
    "hide": ".analyses.network.hide:hide",
    "aggregate": ".analyses.network.aggregate:aggregate",
    "net2vis": ".views.network.net2vis.view:net2vis",
    "snac": ".views.network.snac.view:snac",
    "diff": ".views.network.diff:diff",
    "panels": ".views.panels:panels",
}

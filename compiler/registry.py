"""Every operator, by the name that specs use. A module loads only when a spec names its operator."""

OPERATORS: dict[str, tuple[str, str]] = {
    "torch": ("source", ".sources.torch.source:torch"),
    "hide": ("analysis", ".analyses.network.hide:hide"),
    "aggregate": ("analysis", ".analyses.network.aggregate:aggregate"),
    "net2vis": ("view", ".views.network.net2vis.view:net2vis"),
}

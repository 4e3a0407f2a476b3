"""Every operator, by the name that specs use. A module loads only when a spec names its operator."""

OPERATORS: dict[str, str] = {
    "torch": ".sources.torch.source:torch",
    "hf": ".sources.hf.source:hf",
    "keras": ".sources.keras.source:keras",
    "onnx": ".sources.onnx.source:onnx",
    "network": ".sources.network.source:network",
    "table": ".sources.table.source:table",
    "hide": ".analyses.network.hide:hide",
    "aggregate": ".analyses.network.aggregate:aggregate",
    "filter": ".analyses.table.filter:filter",
    "derive": ".analyses.table.derive:derive",
    "sort": ".analyses.table.sort:sort",
    "top": ".analyses.table.top:top",
    "group": ".analyses.table.group:group",
    "rolling": ".analyses.table.rolling:rolling",
    "pareto": ".analyses.table.pareto:pareto",
    "net2vis": ".views.network.net2vis.view:net2vis",
    "snac": ".views.network.snac.view:snac",
    "diff": ".views.network.diff:diff",
    "chart": ".views.table.chart:chart",
    "panels": ".views.panels:panels",
}

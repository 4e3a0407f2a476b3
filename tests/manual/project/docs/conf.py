extensions = ["netfig.sphinx", "myst_parser"]

"""CNNVis and its parts."""

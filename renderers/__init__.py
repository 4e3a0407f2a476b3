"""The Scene, text metrics, themes, and the writers of each file format."""

"""ArchExplorer and its parts."""

"""What all HTML pages share: the bar, the stage with its zoom, the panel, tooltips, tables and search."""

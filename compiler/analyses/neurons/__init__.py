"""What gathered neurons have in common: groups of layers, clusters, orders and biclusters."""

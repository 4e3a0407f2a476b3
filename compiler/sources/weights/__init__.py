"""The one reader of saved weights. It needs no framework, and unpickles nothing."""

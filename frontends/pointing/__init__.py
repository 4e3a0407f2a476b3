"""Editing a network's figure by pointing at it. The browser's preview and VS Code's share all of this."""

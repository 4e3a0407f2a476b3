"""The preview server and its page."""

"""The HTML page of a network, in which blocks open in place. It knows no view."""

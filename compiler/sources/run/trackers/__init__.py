"""The logs of experiment trackers and training frameworks, read without their libraries."""

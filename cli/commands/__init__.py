"""A module for each command, which `main.py` names. They import the product late."""

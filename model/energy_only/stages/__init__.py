"""The steps of a simulated day, one to a file. `model/designs.py` lists them."""

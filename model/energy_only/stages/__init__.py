"""The steps of a simulated day, one to a file. `order.py` lists them."""

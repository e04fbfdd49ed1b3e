"""The outlook: the markets of the years ahead, and what a battery is worth in them."""

"""One battery, replayed on given prices that it does not move."""

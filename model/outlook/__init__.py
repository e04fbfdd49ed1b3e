"""The years ahead: a path of fundamentals, the markets of each year, and an investment."""

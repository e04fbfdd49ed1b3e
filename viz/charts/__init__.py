"""Plotly charts, made from `marks` and `theme`. Each takes tables, and computes nothing."""

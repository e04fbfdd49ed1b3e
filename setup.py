"""Install each top-level folder X as `balmarket.X`; bare `model` would collide with users' own.

The examples go along, because the dashboard runs some of them.
"""

from setuptools import find_packages, setup

LAYERS = ["core", "grid", "market", "agents", "model", "batch", "viz", "cli"]
folders = find_packages(include=[*LAYERS, *(f"{layer}.*" for layer in LAYERS)])

setup(
    packages=[f"balmarket.{folder}" for folder in (*folders, "examples")],
    package_dir={f"balmarket.{layer}": layer for layer in (*LAYERS, "examples")},
    package_data={
        "": ["py.typed", "*.pyi", "*.csv", "*.toml", "*.json", "*.html", "*.css", "*.js", "*.npz"],
        "balmarket.examples": ["*.ipynb", "*/*.csv", "*/*.toml", "*/*.md", "*/maps/*"],
        "balmarket.grid.built_in": ["README.md", "italy/*"],
        "balmarket.grid.importers.maps": ["shipped/*"],
        "balmarket.viz.dashboard": ["vue/*", "web/*"],
    },
)

"""Find the models and datasets that ship: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path
from typing import Literal


def shipped(folder: Literal["models", "datasets"], name: str) -> Path:
    """The path of a shipped file."""
    package = Path(__file__).parents[1]
    packed = package / "_shipped"
    return (packed if packed.is_dir() else package.parent) / folder / name

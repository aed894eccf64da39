"""Read problem files into models."""

from .reading import read_model

__all__ = ["read_model"]

"""Formulas on plain numbers: air, materials, walls, antennas, elements, cells, hardware, beam shaping and budgets.

Each module is one piece of physics, and knows nothing of scenes or meshes.
"""

__all__ = [
    "air",
    "antennas",
    "budget",
    "cells",
    "elements",
    "exponentials",
    "hardware",
    "materials",
    "paper",
    "scattering",
    "shaping",
    "slabs",
    "wedges",
]

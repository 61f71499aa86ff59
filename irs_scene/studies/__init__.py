"""Questions that take many solutions: placement, sizing, sweeps, blockage, and the figures of the paper as data."""

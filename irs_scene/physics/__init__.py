"""Formulas on plain arrays, in SI units. Time goes as exp(+jωt)."""

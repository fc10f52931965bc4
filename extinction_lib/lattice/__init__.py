"""Susceptible-infected-removed outbreaks on a lattice, where attackers help or hinder."""

from .geometry import bond_threshold, coordination, positions
from .outbreaks import Ensemble, Outbreak, ensemble, simulate
from .scaling import Curve, DriftWarning, Threshold, synergy_threshold, threshold
from .theory import mean_transmissibility, model_threshold, transmission_integral

__all__ = [
    "Curve",
    "DriftWarning",
    "Ensemble",
    "Outbreak",
    "Threshold",
    "bond_threshold",
    "coordination",
    "ensemble",
    "mean_transmissibility",
    "model_threshold",
    "positions",
    "simulate",
    "synergy_threshold",
    "threshold",
    "transmission_integral",
]

"""Figures of a fit.

Each function draws on the matplotlib axes that it is given, or on new ones, and returns them.
Categories differ in marker as well as colour, and labels are never read as mathematics.
"""

from nx_multires.plot._flows import flows
from nx_multires.plot._intervals import effects, forest
from nx_multires.plot._latent import latent_space, latent_spaces
from nx_multires.plot._layers import layers
from nx_multires.plot._layout import layout
from nx_multires.plot._matrices import adjacency, co_membership, tau_matrix
from nx_multires.plot._overview import overview
from nx_multires.plot._parameters import (
    block_panels,
    block_parameters,
    density_against_size,
    traces,
)
from nx_multires.plot._selection import selection
from nx_multires.plot._whole import network

__all__ = [
    "adjacency",
    "block_panels",
    "block_parameters",
    "co_membership",
    "density_against_size",
    "effects",
    "flows",
    "forest",
    "latent_space",
    "latent_spaces",
    "layers",
    "layout",
    "network",
    "overview",
    "selection",
    "tau_matrix",
    "traces",
]

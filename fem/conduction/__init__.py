"""Steady heat conduction over an assembly. Geometry is in mm; everything else is in datasheet units."""

from fem.conduction.network import SetUp
from fem.conduction.problem import Conductor, Interface, Load, Temperatures
from fem.conduction.steady import conduct

__all__ = ["Conductor", "Interface", "Load", "SetUp", "Temperatures", "conduct"]

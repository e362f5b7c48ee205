"""The submodule of irbasis, from which some of its users import."""

from . import basis, load, sampling_points_matsubara, sampling_points_x, sampling_points_y

__all__ = ["basis", "load", "sampling_points_matsubara", "sampling_points_x", "sampling_points_y"]

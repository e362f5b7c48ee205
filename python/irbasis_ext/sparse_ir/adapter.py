"""The interface of irbasis, which irbasis_ext has itself."""

from .. import Basis, load, sampling_points_matsubara, sampling_points_x, sampling_points_y

__all__ = ["Basis", "load", "sampling_points_matsubara", "sampling_points_x", "sampling_points_y"]

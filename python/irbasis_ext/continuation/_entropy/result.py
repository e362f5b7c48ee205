"""The result of `spectrum`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.arguments import Array, numeric, positive, reals, times, whole
from ..._base.doubts import Doubt, warn
from ..._base.errors import ArgumentError
from ..._base.frozen import Members
from .._storage import Result
from .bounds import cautious_alpha, posterior_errors, refined, weight_bounds
from .grids import binned, green_of, widths_of

# In widths of a Gaussian window. The trapezoidal rule errs by 2 exp(−2π²/1.5²) = 3e-4 there.
COARSEST_SPACING = 1.5
# In standard errors. A mass that moves the data by this much cannot hide in the noise anywhere.
HIDDEN_MASS = 10
# In units of T. A narrower window asks for detail below the first Matsubara frequency.
FINE_WIDTH = np.pi


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Result):
    """A spectrum on real frequencies, with what the data can tell of it. `spectrum` makes it.

    Attributes
    ----------
    statistics : str
        "F" or "B".
    beta : float
        The inverse temperature.
    method : str
        "maxent" or "spm".
    omega : ndarray
        The frequencies, from −wmax to wmax, and densest near zero. With `expect`, more are added
        around each sharp feature.
    density : ndarray
        A(ω) for fermions and A(ω)/ω for bosons, with ω first and then the axes of the data.
    is_matrix : bool
        Whether the last two axes are a matrix.
    sign : ndarray
        For each element −1 if the data are minus the usual G, as a positive susceptibility is.
    constant : ndarray
        The limit of the data at infinite frequency.
    chi2, measurements : ndarray
        For each element the sum of squared residuals over the errors, and the number of its terms.
    doubts : list of Doubt
        Reasons not to trust it. The severe ones were issued as warnings too.
    fermi_liquid : ndarray
        For each element the share, from 0 to 1, of the result that assumes the form
        ω² + (πT)² near ω = 0. The data decide it.
    expect : str or None
        The form that the caller declared: "peak" or "gap".

    Examples
    --------
    These data come from a semicircle of weight 1 around ω = 0.2:

    >>> spectrum = ir.read("data/examples/gtau.dat").spectrum()
    >>> weights = spectrum.density * np.gradient(spectrum.omega)  # A(ω) dω
    >>> print(round(weights.sum(), 2), round(weights @ spectrum.omega, 2), spectrum.doubts)
    1.0 0.2 []
    """

    statistics: str
    beta: float
    method: str
    omega: Array
    density: Array
    is_matrix: bool
    sign: Any
    constant: Any
    chi2: Any
    measurements: Any
    doubts: list[Doubt]
    # The equations of each element, padded with zeros. Below the diagonal are the imaginary parts.
    _kernels: Array
    _data: Array
    _alphas: Array
    fermi_liquid: Any = 0.0
    expect: str | None = None

    _stored = (
        "statistics",
        "beta",
        "method",
        "omega",
        "density",
        "is_matrix",
        "sign",
        "constant",
        "chi2",
        "measurements",
        "warnings",
        "warning_codes",
        "_kernels",
        "_data",
        "_alphas",
        "doubts",
        "fermi_liquid",
        "expect",
    )
    _optional = ("doubts", "fermi_liquid", "expect")

    def _from_members(self, members: Members) -> None:
        unstated = {"fermi_liquid": 0 * np.asarray(members["chi2"])[()], "expect": None}
        super()._from_members(unstated | members)

    @property
    def _grid(self) -> Array:
        """That of the equations, which `omega` may refine."""
        return _core.real_grid(self.beta, self.omega[-1]) if self.expect else self.omega

    def __repr__(self) -> str:
        return (
            f"Spectrum({self.statistics!r}, beta={self.beta}, wmax={self.omega[-1]:g}, "
            f"shape={self.density.shape[1:]}, {len(self.warnings)} warnings)"
        )

    @property
    def norm(self) -> Any:
        """The integral of `density`."""
        return self._integrals(np.ones(len(self.omega)))

    def _integrals(self, factors: Array) -> Any:
        return np.tensordot(factors * widths_of(self.omega), self.density, 1)[()]

    def at(self, omega: ArrayLike) -> Any:
        """The density at any frequencies. It is linear between `omega`, and zero outside.

        Parameters
        ----------
        omega : array_like
            Real frequencies.

        Returns
        -------
        ndarray
            The axes of `omega`, and then those of the data.
        """
        points = reals("omega", omega)
        place = np.interp(points, self.omega, np.arange(len(self.omega)))
        left = np.minimum(place.astype(int), len(self.omega) - 2)
        spread: Any = (..., *[None] * (self.density.ndim - 1))
        share, is_inside = (place - left)[spread], (np.abs(points) <= self.omega[-1])[spread]
        return ((1 - share) * self.density[left] + share * self.density[left + 1]) * is_inside

    def spectrum(self, omega: ArrayLike) -> Any:
        """A(ω) at any frequencies. For bosons that is ω times the density, and has the sign of ω.

        Parameters
        ----------
        omega : array_like
            Real frequencies.

        Returns
        -------
        ndarray
            The axes of `omega`, and then those of the data.
        """
        density = self.at(omega)
        if self.statistics == "F":
            return density
        points = reals("omega", omega)
        return density * points.reshape(points.shape + (1,) * (self.density.ndim - 1))

    def green(self, z: ArrayLike) -> Any:
        """The function itself, with its constant and its sign, at complex frequencies.

        Parameters
        ----------
        z : array_like
            A real one counts as just above the axis, where the function is retarded.

        Returns
        -------
        ndarray
            The axes of `z`, and then those of the data.

        Examples
        --------
        These data come from a semicircle around 0.2, whose G(0.2 + iy) is −2i(√(y² + 1) − y):

        >>> spectrum = ir.read("data/examples/gtau.dat").spectrum()
        >>> print(round(spectrum.green(0.2 + 0.75j).imag, 2))
        -1.0
        """
        points = numeric("z", z).astype(complex)
        powers = self.omega if self.statistics == "B" else np.ones(len(self.omega))
        values = green_of(self.omega, (self.density.T * powers).T, points.ravel())
        values *= self.sign
        values += self.constant
        return values.reshape(points.shape + self.density.shape[1:])[()]

    def at_tau(self, tau: ArrayLike) -> Any:
        """The function in imaginary time, with its sign.

        Parameters
        ----------
        tau : array_like
            From −β to β; 0.0 is 0⁺, and -0.0 is 0⁻.

        Returns
        -------
        ndarray
            The axes of `tau`, and then those of the data.
        """
        points = times("tau", tau, self.beta)[..., None]
        x = self.beta * self.omega
        is_early = np.signbit(points)  # these are shifted by β
        kernel = -np.exp(-(points / self.beta + is_early) * x - np.logaddexp(0, -x))
        if self.statistics == "F":
            return self.sign * self._integrals(np.where(is_early, -kernel, kernel))
        x = np.abs(x) + 1e-100
        return self.sign * self._integrals(kernel * x / np.tanh(x / 2) / self.beta)

    def _windows(
        self, omega: Array, centres: ArrayLike, width: float
    ) -> tuple[tuple[int, ...], Array]:
        points, width = reals("centres", centres), positive("width", width)
        spacing = np.interp(points, self._grid, widths_of(self._grid))
        if np.any(spacing > COARSEST_SPACING * width):
            warn(
                "width",
                f"width = {width:g} is below the spacing of the grid, {spacing.max():.2g}, and "
                "far below what the data resolve; widen it",
            )
        return points.shape + self.density.shape[1:], gaussians(omega, points.ravel(), width)

    def _masses(self) -> Array:
        """On `_grid` for each element; off the diagonal the geometric mean of the two on it."""
        density = self.density.real
        if self.is_matrix:
            root = np.sqrt(np.einsum("...ii->...i", density))
            density = root[..., :, None] * root[..., None, :]
        masses: Array = density.reshape(len(self.omega), -1).T * widths_of(self.omega)
        if self.expect:
            return np.array([binned(self.omega, own, self._grid) for own in masses])
        return masses

    def _errors(self, k: int, masses: Array, windows: Array, width: float) -> Array:
        alpha = self._alphas[k]
        if self.beta * width < FINE_WIDTH:
            alpha = cautious_alpha(self._kernels[k], masses, alpha)
        return posterior_errors(self._kernels[k], masses, alpha, windows)

    def smeared(self, centres: ArrayLike, width: float) -> tuple[Any, Any]:
        """The weights under exp(−(ω − centre)²/(2 width²)), which the data fix well.

        Parameters
        ----------
        centres : array_like
            Real frequencies.
        width : float
            The standard deviation of each window.

        Returns
        -------
        values, errors : ndarray
            The axes of `centres`, and then those of the data. The standard errors are those of
            maximum entropy, and so rest on its prior; `bounds` needs none.

        Examples
        --------
        These data come from a semicircle between −0.8 and 1.2, whose weights in these windows are
        0.291 and 0.443:

        >>> spectrum = ir.read("data/examples/gtau.dat").spectrum()
        >>> values, errors = spectrum.smeared([-0.5, 0.0], width=0.3)
        >>> print(values.round(2))
        [0.29 0.44]
        """
        shape, windows = self._windows(self._grid, centres, width)
        errors = np.full((len(windows), len(self._alphas)), np.nan)
        for k, masses in enumerate(self._masses()):
            if np.isfinite(masses).all():
                errors[:, k] = self._errors(k, masses, windows, width)
        errors = errors.reshape(shape)
        if self.is_matrix:
            upper, lower = np.triu(errors), np.tril(errors, -1)
            errors = upper + np.triu(errors, 1).swapaxes(-1, -2)
            if np.iscomplexobj(self.density):
                errors = errors + 1j * (lower + lower.swapaxes(-1, -2))
        windows = gaussians(self.omega, reals("centres", centres).ravel(), width)
        return self._integrals(windows).reshape(shape)[()], errors[()]

    def local_error(self, width: ArrayLike, component: int = 0) -> Array:
        """The standard error of the mean of the density under a Gaussian, around each of `omega`.

        No data fix the density at a single frequency, so this is the band that plots show.

        Parameters
        ----------
        width : array_like
            The standard deviation of the Gaussian: one number, or one for each of `omega`.
        component : int, optional
            Which one, in row-major order. Off the diagonal of a matrix it is the real part.

        Returns
        -------
        ndarray
            In the shape of `omega`, and NaN for a function that was not continued.
        """
        k = whole("component", component, 0, self.density[0].size - 1)
        widths = reals("width", width)
        if widths.shape not in ((), self.omega.shape) or np.any(widths <= 0):
            raise ArgumentError(
                f"width = {width!r:.60} must be positive: one, or one for each omega"
            )
        masses = self._masses()[k]
        if not np.isfinite(masses).all():
            return np.full(len(self.omega), np.nan)
        side = self.density.shape[-1] if self.is_matrix else 1
        row, column = divmod(k % side**2, side)
        if row > column:  # the equations of the real part are above the diagonal
            k += (column - row) * (side - 1)
        grid = self._grid
        widths = np.interp(grid, self.omega, np.broadcast_to(widths, self.omega.shape))
        windows = gaussians(grid, grid, widths[:, None])
        windows /= (windows @ widths_of(grid))[:, None]
        errors: Array = np.interp(self.omega, grid, self._errors(k, masses, windows, widths.min()))
        return errors

    def bounds(self, centres: ArrayLike, width: float, level: float = 0.95) -> tuple[Any, Any]:
        """The range of the weights of `smeared` over all positive spectra that fit the data.

        Parameters
        ----------
        centres : array_like
            Real frequencies.
        width : float
            The standard deviation of each window.
        level : float, optional
            The chance that all windows lie within their bounds at once, for Gaussian noise and a
            spectrum within ±wmax.

        Returns
        -------
        low, high : ndarray
            The axes of `centres`, and then those of the data. Off the diagonal of a matrix they are
            only ∓√(high_ii high_jj).

        Examples
        --------
        These data come from a semicircle, whose weight in this window is 0.291:

        >>> spectrum = ir.read("data/examples/gtau.dat").spectrum()
        >>> low, high = spectrum.bounds(-0.5, width=0.3)
        >>> print(low < 0.291 < high, round(high - low, 2))
        True 0.02
        """
        if not positive("level", level) < 1:
            raise ArgumentError(f"level = {level} must be below 1, as 0.95 is")
        shape, windows = self._windows(refined(self._grid), centres, width)
        side = self.density.shape[-1] if self.is_matrix else 1
        both = np.full((2, len(windows), len(self._alphas)), np.nan)
        for k, masses in enumerate(self._masses()):
            if k // side % side == k % side and np.isfinite(masses).all():
                rows = self._kernels[k].any(axis=1)
                kernel, data = self._kernels[k, rows], self._data[k, rows]
                mass = max(masses.sum(), HIDDEN_MASS / np.abs(kernel).max(axis=0).min())
                both[:, :, k] = weight_bounds(kernel, data, mass, windows, level)
        low, high = both.reshape(2, *shape)
        if self.is_matrix:
            root = np.sqrt(np.einsum("...ii->...i", high))
            high = root[..., :, None] * root[..., None, :]
            low = np.where(np.eye(side, dtype=bool), low, -high)
        return low, high


def gaussians(omega: Array, centres: Array, width: Array | float) -> Array:
    """Of height 1, as [centre][omega]."""
    windows: Array = np.exp(-0.5 * ((omega - centres[:, None]) / width) ** 2)
    return windows

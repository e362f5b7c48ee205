import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base.doubts import Doubt
from ._data.data import Data
from .continuation import Poles, Spectrum

_Path: TypeAlias = str | bytes | os.PathLike[str]
_Reals: TypeAlias = NDArray[np.float64]
_Complexes: TypeAlias = NDArray[np.complex128]
_Indices: TypeAlias = NDArray[np.int64]
# Real or complex as the input was, and a NumPy scalar where no axis is left.
_Values: TypeAlias = Any
# G₀ or Δ. The last stands for a Gf of TRIQS.
_Bare: TypeAlias = Callable[[_Indices], ArrayLike] | FitResult | Data | Any
_RealAxisSigma: TypeAlias = Spectrum | Poles | Callable[[_Complexes], ArrayLike] | ArrayLike | None

__version__: str
signatures: dict[str, str]
readers: dict[str, Callable[[bytes], object]]

def simd() -> str:
    """The instruction set in use. The variable IRBASIS_SIMD caps it.

    Returns
    -------
    str
        "scalar", "avx2" or "avx512".

    Examples
    --------
    >>> ir.simd() in ("scalar", "avx2", "avx512")
    True
    """

def num_threads() -> int:
    """The most threads that one call starts.

    That is 1 inside a parallel region of OpenMP. Else it is what `set_num_threads` chose,
    IRBASIS_NUM_THREADS, OMP_NUM_THREADS, or the cores that the process may use.

    Returns
    -------
    int

    Examples
    --------
    >>> ir.set_num_threads(2)
    >>> ir.num_threads()
    2
    >>> ir.set_num_threads(0)  # back to the default
    """

def set_num_threads(count: int) -> None:
    """Sets the most threads of one call, for the whole process. Results do not depend on it.

    Parameters
    ----------
    count : int
        From 1 to 1024; 0 restores the default.

    Examples
    --------
    >>> ir.set_num_threads(1)
    >>> ir.num_threads()
    1
    >>> ir.set_num_threads(0)
    """

def has_flock(file_name: _Path) -> bool: ...
def replace_file(file_name: _Path, contents: bytes) -> None: ...
def save_group(file_name: _Path, name: str, members: dict[str, Any]) -> None: ...
def load_group(file_name: _Path, name: str) -> dict[str, Any]: ...
def continue_components(
    statistics: str, beta: float, wmax: float, values: ArrayLike, **options: Any
) -> tuple[_Reals, list[dict[str, Any] | None]]: ...
def flat_solution(
    beta: float, wmax: float, dual_for: Callable[..., Any], mass: float
) -> tuple[_Reals, float]: ...
def ensemble_average(
    beta: float, wmax: float, dual_for: Callable[..., Any], guess: ArrayLike, may_be_liquid: bool
) -> tuple[_Reals, float, float]: ...
def average_over_blurs(
    beta: float, wmax: float, kernel: ArrayLike, data: ArrayLike, mass: float, may_be_liquid: bool
) -> tuple[_Reals, float, float]: ...
def average_over_alpha(
    kernel: ArrayLike, data: ArrayLike, model: ArrayLike, rival: float
) -> tuple[_Reals, float, float]: ...
def solution_at(
    dual_for: Callable[..., Any], model: ArrayLike, alpha: float
) -> tuple[_Reals, float]: ...
def real_grid(beta: float, wmax: float) -> _Reals: ...
def cauchy_factors(omega: ArrayLike, z: ArrayLike) -> _Reals: ...
def maxent_tuning() -> dict[str, Any]: ...
def nonnegative_least_squares(
    a: ArrayLike, b: ArrayLike, free: int = 0
) -> tuple[_Reals, float]: ...
def transfer_in_silence(
    mesh: Mesh, values_iw: ArrayLike, statistics: str, new_mesh: Mesh, matrix: bool | None
) -> tuple[_Complexes, list[tuple[str, str]]]: ...
def fit_bath(
    mesh: Mesh,
    delta_iw: ArrayLike,
    poles: int | None,
    sites: int | None,
    eps: float | None,
    n: ArrayLike | None,
    weight: ArrayLike | None,
) -> tuple[_Reals, NDArray[Any], NDArray[Any], float, list[Doubt]]: ...
def bath_sites(energies: ArrayLike, couplings: ArrayLike) -> tuple[_Reals, NDArray[Any]]: ...
def tolerated_chi2(count: float) -> float: ...
def is_severe(code: str) -> bool: ...
def bounded_reals(name: str, values: ArrayLike, bound: float) -> _Reals: ...
def round_up(value: float) -> float: ...
def require_writable(file_name: _Path, as_hdf5: bool) -> None: ...
def fit_in_silence(basis: FiniteTempBasis, values: ArrayLike, **options: Any) -> FitResult: ...
def causal_in_silence(
    basis: FiniteTempBasis, own: dict[str, Any], values: ArrayLike, **options: Any
) -> SelfEnergy: ...
def allowing_for(mean: SelfEnergy, blocks: Sequence[SelfEnergy], names: str) -> SelfEnergy: ...
def reshaped_fit(result: FitResult, shape: Sequence[int], matrix_side: int | None) -> FitResult: ...
def with_doubts(result: FitResult, doubts: Sequence[tuple[int, str, str]]) -> FitResult: ...
def quasiparticle_weight(result: FitResult, place: int) -> tuple[float, float] | None: ...
def checked_physics(
    beta: float | None, statistics: str | None
) -> tuple[float | None, str | None]: ...

class Basis:
    """The dimensionless basis, k(x, y) = Σ_l s_l u_l(x) v_l(y) on [−1, 1]², as irbasis has it.

    Get one from `load` or `generate`; the constructor reads a group of a database.
    `FiniteTempBasis` has the same functions in physical units.

    Parameters
    ----------
    file_name : path
        An HDF5 database.
    prefix : str, optional
        The group, one of `database_groups(file_name)`.

    Raises
    ------
    FormatError
        If the group is damaged.

    Examples
    --------
    >>> b = ir.load("F", 1000)
    >>> print(b.dim(), round(b.sl(0), 6))
    72 0.069368
    """
    def __init__(self, file_name: _Path, prefix: str = "") -> None: ...
    @property
    def statistics(self) -> str:
        """ "F" for the logistic kernel, or "B" for the regularized Bose kernel."""
    @property
    def Lambda(self) -> float:
        """The cutoff Λ = β wmax."""
    @property
    def eps(self) -> float:
        """Every l with s_l / s_0 ≥ eps is kept."""
    def dim(self) -> int:
        """The number of functions.

        Returns
        -------
        int
        """
    def sl(self, l: ArrayLike | slice | None = None) -> _Values:
        """The singular values, which fall faster than exponentially.

        Parameters
        ----------
        l : int, array_like or slice, optional
            Which ones; by default all.

        Returns
        -------
        float or ndarray
            In the shape of `l`.
        """
    def ulx(self, l: ArrayLike | slice | None, x: ArrayLike) -> _Values:
        """The functions u_l(x), orthonormal on [−1, 1] and of parity (−1)^l.

        Parameters
        ----------
        l : int, array_like, slice or None
            Which functions; a negative one counts from the end. None gives all, as the last axis.
        x : array_like
            Points in [−1, 1], with x = 2τ/β − 1.

        Returns
        -------
        float or ndarray
            `l` and `x` broadcast against each other.

        Examples
        --------
        >>> ir.load("F", 10).ulx([0, 1], [[0.1], [0.2], [0.3]]).shape
        (3, 2)
        """
    def vly(self, l: ArrayLike | slice | None, y: ArrayLike) -> _Values:
        """The functions v_l(y), orthonormal on [−1, 1] and of parity (−1)^l.

        Parameters
        ----------
        l : int, array_like, slice or None
            Which functions; a negative one counts from the end. None gives all, as the last axis.
        y : array_like
            Points in [−1, 1], with y = ω/wmax.

        Returns
        -------
        float or ndarray
            `l` and `y` broadcast against each other.

        Examples
        --------
        >>> ir.load("F", 10).vly([0, 1], [[0.1], [0.2], [0.3]]).shape
        (3, 2)
        """
    def ulx_all_l(self, x: ArrayLike) -> _Reals:
        """Every u_l(x).

        Parameters
        ----------
        x : array_like
            Points in [−1, 1], with x = 2τ/β − 1.

        Returns
        -------
        ndarray, shape x.shape + (dim,)
        """
    def vly_all_l(self, y: ArrayLike) -> _Reals:
        """Every v_l(y).

        Parameters
        ----------
        y : array_like
            Points in [−1, 1], with y = ω/wmax.

        Returns
        -------
        ndarray, shape y.shape + (dim,)
        """
    def d_ulx(
        self, l: ArrayLike | slice | None, x: ArrayLike, order: int, section: int | None = None
    ) -> _Values:
        """A derivative of u_l(x).

        Parameters
        ----------
        l : int, array_like, slice or None
            Which functions; a negative one counts from the end. None gives all, as the last axis.
        x : array_like
            Points in [−1, 1], with x = 2τ/β − 1.
        order : int
            The order of the derivative. Each costs two to three digits.
        section : int, optional
            Has no effect: as in irbasis 2, x alone decides the section.

        Returns
        -------
        float or ndarray
            `l` and `x` broadcast against each other.
        """
    def d_vly(self, l: ArrayLike | slice | None, y: ArrayLike, order: int) -> _Values:
        """A derivative of v_l(y).

        Parameters
        ----------
        l : int, array_like, slice or None
            Which functions; a negative one counts from the end. None gives all, as the last axis.
        y : array_like
            Points in [−1, 1], with y = ω/wmax.
        order : int
            The order of the derivative. Each costs two to three digits.

        Returns
        -------
        float or ndarray
            `l` and `y` broadcast against each other.
        """
    def d_ulx_all(self, l: int, x: float, section: int = -1) -> _Reals:
        """The derivatives of one u_l at one point.

        Parameters
        ----------
        l : int
            The function.
        x : float
            A point in [−1, 1].
        section : int, optional
            A piece on [0, 1], whose polynomial is then used; −1 takes the one that holds x.

        Returns
        -------
        ndarray, shape (16,)
            The orders 0 to 15.
        """
    def compute_unl(self, n: ArrayLike, whichl: ArrayLike | slice | None = None) -> _Complexes:
        """The Fourier transform, u_nl = (1/√2) ∫ exp(iπ(n + ζ/2)(x + 1)) u_l(x) dx.

        ζ is 1 for fermions and 0 for bosons.

        Parameters
        ----------
        n : array_like of int
            Matsubara indices, of any size up to 64 bits.
        whichl : array_like or slice, optional
            Which functions; by default all.

        Returns
        -------
        ndarray of complex
            With the axes of `n`, and then l.

        Examples
        --------
        >>> ir.load("F", 10).compute_unl([0, 10**9], [0, 1, 2]).shape
        (2, 3)
        """
    def sampling_points_x(self, whichl: int) -> _Reals:
        """The midpoints between neighbours among −1, the zeros of one u_l, and 1.

        Parameters
        ----------
        whichl : int
            The function whose sign changes give the points; −1 is the last.

        Returns
        -------
        ndarray
            Increasing points, as irbasis chooses them.
        """
    def sampling_points_y(self, whichl: int) -> _Reals:
        """The midpoints between neighbours among −1, the zeros of one v_l, and 1.

        Parameters
        ----------
        whichl : int
            The function whose sign changes give the points; −1 is the last.

        Returns
        -------
        ndarray
            Increasing points, as irbasis chooses them.
        """
    def sampling_points_matsubara(self, whichl: int) -> _Indices:
        """The indices n at which one |u_nl| peaks between its changes of sign.

        Parameters
        ----------
        whichl : int
            The function whose sign changes give the points; −1 is the last.

        Returns
        -------
        ndarray of int
        """
    def num_sections_x(self) -> int:
        """The number of polynomial pieces of u_l on [−1, 1].

        Returns
        -------
        int
        """
    def num_sections_y(self) -> int:
        """The number of polynomial pieces of v_l on [−1, 1].

        Returns
        -------
        int
        """
    @property
    def section_edges_x(self) -> _Reals:
        """The edges of the pieces of u_l, from −1 to 1."""
    @property
    def section_edges_y(self) -> _Reals:
        """The edges of the pieces of v_l, from −1 to 1."""
    def section_edge_x(self, i: int) -> float:
        """One of `section_edges_x`.

        Parameters
        ----------
        i : int
            The index of the edge; a negative one counts from the end.

        Returns
        -------
        float
        """
    def section_edge_y(self, i: int) -> float:
        """One of `section_edges_y`.

        Parameters
        ----------
        i : int
            The index of the edge; a negative one counts from the end.

        Returns
        -------
        float
        """
    def check_ulx(self) -> _Reals:
        """Compares u_l with the samples that a database stores beside it.

        Returns
        -------
        ndarray, shape (samples, 3)
            Rows of l + 1, the position, and the error over the largest value.
        """
    def check_vly(self) -> _Reals:
        """Compares v_l with the samples that a database stores beside it.

        Returns
        -------
        ndarray, shape (samples, 3)
            Rows of l + 1, the position, and the error over the largest value.
        """
    def get_d_ulx_ref(self) -> _Reals:
        """The samples of u_l that a database stores.

        Returns
        -------
        ndarray, shape (samples, 4)
            Rows of l + 1, the position, the order of the derivative, and the value.
        """
    def get_d_vly_ref(self) -> _Reals:
        """The samples of v_l that a database stores.

        Returns
        -------
        ndarray, shape (samples, 4)
            Rows of l + 1, the position, the order of the derivative, and the value.
        """
    def get_ref_ulx(self, order: int) -> float:
        """The stored sample of a derivative of u at x = 1.

        Parameters
        ----------
        order : int
            The order of the derivative. Each costs two to three digits.

        Returns
        -------
        float
        """

@final
class BasisErrors:
    """What `verify` found.

    Examples
    --------
    >>> errors = ir.verify(ir.load("F", 10))
    >>> print(errors.ok, errors.orthonormality < 1e-10)
    True True
    """
    @property
    def orthonormality(self) -> float:
        """The largest deviation of an overlap of two u_l, or two v_l, from 0 or 1."""
    @property
    def kernel(self) -> float:
        """The largest scaled error of the kernel that the expansion gives."""
    @property
    def ok(self) -> bool:
        """Whether both are within what the published databases reach."""

def generate(statistics: str, Lambda: float, eps: float = 1e-15) -> Basis:
    """Computes a dimensionless basis. Unlike `load`, it remembers nothing.

    Parameters
    ----------
    statistics : str
        "F" for fermions or "B" for bosons.
    Lambda : float
        The cutoff Λ = β wmax, from 1e-8 to 1e10.
    eps : float, optional
        The accuracy: functions with S_l / S_0 ≥ eps are kept.

    Returns
    -------
    Basis

    Examples
    --------
    >>> ir.generate("F", 100, eps=1e-8).dim()
    26
    """

def load(statistics: str, Lambda: float, h5file: _Path | None = "") -> Basis:
    """The dimensionless basis for any cutoff at eps = 1e-15, or one from a database.

    Parameters
    ----------
    statistics : str
        "F" for fermions or "B" for bosons.
    Lambda : float
        The cutoff Λ = β wmax, from 1e-8 to 1e10.
    h5file : path, optional
        A database, which must hold exactly this Λ. With none, the basis is computed.

    Returns
    -------
    Basis

    Raises
    ------
    ArgumentError
        If the database has no such basis.
    FormatError
        If it is damaged.

    Examples
    --------
    >>> ir.load("F", 1e4).dim()
    104
    """

def save(b: Basis, file_name: _Path, overwrite: bool = False) -> None:
    """Adds a basis to a new or existing database, and keeps all else in the file.

    Parameters
    ----------
    b : Basis
        A dimensionless basis.
    file_name : path
        An HDF5 file.
    overwrite : bool, optional
        Whether to replace a basis of the same statistics and Λ. If not, one of the same size is
        left alone, and one of another size is an error.

    Raises
    ------
    OSError
        If the file is open for writing elsewhere, or cannot be written. It is then unchanged.

    Examples
    --------
    >>> ir.save(ir.load("F", 12.5), "mine.h5")
    >>> ir.database_groups("mine.h5")
    ['basis_f-mp-Lambda12.5']
    """

def database_groups(file_name: _Path) -> list[str]:
    """The groups of a database that hold bases.

    Parameters
    ----------
    file_name : path
        The file.

    Returns
    -------
    list of str
        Each is a `prefix` for `Basis`.

    Examples
    --------
    >>> groups = ir.database_groups(ir.database_path())
    >>> print(len(groups), groups[0])
    8 basis_b-mp-Lambda10.0
    >>> ir.Basis(ir.database_path(), groups[0]).Lambda
    10.0
    """

def verify(b: Basis) -> BasisErrors:
    """Tests that a basis is an orthonormal expansion of its kernel.

    Parameters
    ----------
    b : Basis
        A dimensionless basis.

    Returns
    -------
    BasisErrors

    Examples
    --------
    >>> ir.verify(ir.load("B", 10)).ok
    True
    """

def sampling_points_x(b: Basis, whichl: int) -> _Reals:
    """The midpoints between neighbours among −1, the zeros of one u_l, and 1.

    Parameters
    ----------
    b : Basis
        A dimensionless basis.
    whichl : int
        The function whose sign changes give the points; −1 is the last.

    Returns
    -------
    ndarray
        Increasing points, as irbasis chooses them.

    Examples
    --------
    u_1 is odd, and its only zero is x = 0:

    >>> print(ir.sampling_points_x(ir.load("F", 10), 1).round(6))
    [-0.5  0.5]
    """

def sampling_points_y(b: Basis, whichl: int) -> _Reals:
    """The midpoints between neighbours among −1, the zeros of one v_l, and 1.

    Parameters
    ----------
    b : Basis
        A dimensionless basis.
    whichl : int
        The function whose sign changes give the points; −1 is the last.

    Returns
    -------
    ndarray
        Increasing points, as irbasis chooses them.

    Examples
    --------
    v_1 is odd, and its only zero is y = 0:

    >>> print(ir.sampling_points_y(ir.load("F", 10), 1).round(6))
    [-0.5  0.5]
    """

def sampling_points_matsubara(b: Basis, whichl: int) -> _Indices:
    """The indices n at which one |u_nl| peaks between its changes of sign.

    Parameters
    ----------
    b : Basis
        A dimensionless basis.
    whichl : int
        The function whose sign changes give the points; −1 is the last.

    Returns
    -------
    ndarray of int

    Examples
    --------
    The points are dense at low frequencies, and sparse at high ones:

    >>> print(ir.sampling_points_matsubara(ir.load("F", 100), 9))
    [-24  -8  -3  -2  -1   0   1   2   7  23]
    """

@final
class CutoffCheck:
    """What `FiniteTempBasis.check_cutoff` found. It is true if all is well.

    Examples
    --------
    A level at the energy 1 lies within wmax = 2, and one at 5 does not:

    >>> basis = ir.FiniteTempBasis("F", beta=10, wmax=2)
    >>> for e in (1, 5):
    ...     gl = basis.from_function(lambda tau: -np.exp(-e * tau) / (1 + np.exp(-10 * e)))
    ...     print(e, basis.check_cutoff(gl).ok)
    1 True
    5 False
    """
    @property
    def ok(self) -> bool:
        """Whether G_l decays as S_l does."""
    @property
    def growth(self) -> float:
        """The largest |G_l| / S_l, over its largest in the first half of the basis."""
    @property
    def message(self) -> str:
        """The finding, and what to do about it."""
    def __bool__(self) -> bool: ...

class FiniteTempBasis:
    """The basis at one temperature: K(τ, ω) = Σ_l U_l(τ) S_l V_l(ω).

    A function whose spectrum lies within ±wmax is G(τ) = Σ_l G_l U_l(τ), with coefficients G_l that
    fall as fast as S_l.

    Parameters
    ----------
    statistics : str
        "F" for fermions or "B" for bosons.
    beta : float
        The inverse temperature.
    wmax : float
        The spectrum must lie within ±wmax.
    eps : float, optional
        The accuracy: functions with S_l / S_0 ≥ eps are kept.
    kernel : str, optional
        "logistic" or, for bosons alone, "regularized", which is their default. Prefer the logistic
        one for bosonic modes of low energy.

    Warns
    -----
    AccuracyWarning
        If the regularized kernel loses such modes at this Λ and eps.

    Examples
    --------
    >>> basis = ir.FiniteTempBasis("F", beta=10, wmax=8)
    >>> gl = basis.from_poles([0.0], [1.0])
    >>> print(round(basis.at_tau(gl, 3.0), 10))
    -0.5
    """
    def __init__(
        self,
        statistics: str,
        beta: float,
        wmax: float,
        eps: float = 1e-15,
        kernel: str | None = None,
    ) -> None: ...
    @staticmethod
    def from_basis(b: Basis, beta: float, statistics: str | None = None) -> FiniteTempBasis:
        """From a dimensionless basis, with wmax = Λ/β and no new decomposition.

        Parameters
        ----------
        b : Basis
            A dimensionless basis.
        beta : float
            The inverse temperature.
        statistics : str, optional
            By default that of `b`. "B" with a fermionic `b` gives bosons on the logistic kernel.

        Returns
        -------
        FiniteTempBasis
        """
    @property
    def size(self) -> int:
        """The number of functions."""
    @property
    def beta(self) -> float:
        """The inverse temperature."""
    @property
    def wmax(self) -> float:
        """The spectrum must lie within ±wmax."""
    @property
    def Lambda(self) -> float:
        """The cutoff Λ = β wmax."""
    @property
    def eps(self) -> float:
        """Every l with S_l / S_0 ≥ eps is kept."""
    @property
    def statistics(self) -> str:
        """ "F" or "B"."""
    @property
    def kernel(self) -> str:
        """ "logistic" or "regularized"."""
    @property
    def augmentations(self) -> list[str]:
        """The names of the extra functions, which come first in G_l."""
    @property
    def S(self) -> _Reals:
        """The singular values S_l. An extra function takes S_0."""
    def U(self, tau: ArrayLike) -> _Reals:
        """The functions U_l(τ), orthonormal on [0, β].

        Parameters
        ----------
        tau : array_like
            Times in [−β, β]; 0.0 is 0⁺, -0.0 is 0⁻ and β is β⁻.

        Returns
        -------
        ndarray, shape tau.shape + (size,)
        """
    def V(self, omega: ArrayLike) -> _Reals:
        """The functions V_l(ω), orthonormal on [−wmax, wmax].

        Parameters
        ----------
        omega : array_like
            Real frequencies within ±wmax.

        Returns
        -------
        ndarray, shape omega.shape + (size,)
        """
    def Uhat(self, n: ArrayLike) -> _Complexes:
        """The transforms Û_l(n) = ∫₀^β exp(iω_n τ) U_l(τ) dτ.

        Parameters
        ----------
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons.

        Returns
        -------
        ndarray of complex, shape n.shape + (size,)
        """
    def from_spectrum(self, rho: Callable[[Any], Any], points: ArrayLike | None = None) -> _Values:
        """The coefficients of a spectrum, G_l = −S_l ∫ ρ(ω) V_l(ω) dω, by adaptive quadrature.

        Parameters
        ----------
        rho : callable
            ρ(ω), for one frequency or an array of them. For fermions it is A(ω). For bosons it is
            A(ω)/ω, or A(ω)/tanh(βω/2) on the logistic kernel. Weight outside ±wmax is not seen.
        points : array_like, optional
            The frequencies of kinks, band edges and narrow peaks.

        Returns
        -------
        ndarray
            G_l, with l first.

        Examples
        --------
        >>> basis = ir.FiniteTempBasis("F", 10, 1)
        >>> gl = basis.from_spectrum(lambda w: 0.5)
        >>> print(round(basis.at_tau(gl, 0.0), 10))
        -0.5
        """
    def from_poles(self, positions: ArrayLike, weights: ArrayLike) -> _Values:
        """The coefficients of G(iω_n) = Σ_p weights_p / (iω_n − positions_p).

        Parameters
        ----------
        positions : array_like, shape (poles,)
            Energies within ±wmax.
        weights : array_like, shape (poles, ...)
            The residues. Further axes are components.

        Returns
        -------
        ndarray
            G_l, with l first.
        """
    def from_function(self, g: Callable[[Any], Any]) -> _Values:
        """The coefficients G_l = ∫₀^β G(τ) U_l(τ) dτ, by Gauss-Legendre quadrature.

        Parameters
        ----------
        g : callable
            A smooth G(τ), for one time or an array of them.

        Returns
        -------
        ndarray
            G_l, with l first.
        """
    def at_tau(self, gl: ArrayLike, tau: ArrayLike, axis: int = 0) -> _Values:
        """G(τ) = Σ_l G_l U_l(τ), at any times.

        Parameters
        ----------
        gl : array_like
            The coefficients G_l, with l on `axis`.
        tau : array_like
            Times in [−β, β]; 0.0 is 0⁺, -0.0 is 0⁻ and β is β⁻.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray
            The axes of `tau` take the place of `axis`.
        """
    def at_matsubara(self, gl: ArrayLike, n: ArrayLike, axis: int = 0) -> _Values:
        """G(iω_n) = Σ_l G_l Û_l(n), at any frequencies.

        Parameters
        ----------
        gl : array_like
            The coefficients G_l, with l on `axis`.
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray
            The axes of `n` take the place of `axis`.
        """
    def to_legendre(self, gl: ArrayLike, count: int, axis: int = 0) -> _Values:
        """The Legendre coefficients c_l in G(τ) = Σ_l √(2l + 1) P_l(2τ/β − 1) c_l / β.

        This is TRIQS's normalisation.

        Parameters
        ----------
        gl : array_like
            The coefficients G_l, with l on `axis`.
        count : int
            How many to give, up to 4096.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray
            With `count` coefficients on `axis`.

        Examples
        --------
        >>> basis = ir.FiniteTempBasis("F", 10, 8)
        >>> print(basis.to_legendre(basis.from_poles([0], [1]), 1).round(10))
        [-5.]
        """
    def from_legendre(self, coefficients: ArrayLike, axis: int = 0) -> _Values:
        """G_l of a Legendre series, as `to_legendre` defines it. For noisy ones use `fit`.

        Parameters
        ----------
        coefficients : array_like
            From l = 0 on, along `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray
            G_l, with l on `axis`.

        Warns
        -----
        AccuracyWarning
            If they have not decayed.
        """
    def check_cutoff(self, gl: ArrayLike, axis: int = 0) -> CutoffCheck:
        """Tests that G_l decays as S_l does, as it must if the spectrum lies within ±wmax.

        Parameters
        ----------
        gl : array_like
            The coefficients G_l, with l on `axis`.
        axis : int, optional
            The axis of l.

        Returns
        -------
        CutoffCheck
            True if it does; its `message` says why not.
        """
    def truncated(self, eps: float | None = None, size: int | None = None) -> FiniteTempBasis:
        """A basis of fewer functions, from the same decomposition.

        Parameters
        ----------
        eps : float, optional
            The accuracy: functions with S_l / S_0 ≥ eps are kept.
        size : int, optional
            The most functions to keep, the extra ones included.

        Returns
        -------
        FiniteTempBasis
        """
    def augmented(self, kind: str) -> FiniteTempBasis:
        """A basis with one more function, which stands before l = 0.

        Parameters
        ----------
        kind : str
            "matsubara_constant" for a Hartree term, which is 1 at every frequency; "tau_constant";
            or "tau_linear".

        Returns
        -------
        FiniteTempBasis

        Examples
        --------
        >>> basis = ir.FiniteTempBasis("F", 10, 8).augmented("matsubara_constant")
        >>> sampling = ir.MatsubaraSampling(basis)
        >>> iw = 1j * np.pi * (2 * sampling.points + 1) / 10
        >>> print(round(sampling.fit(2 + 1 / iw)[0].real, 8))
        2.0
        """
    def extended(self) -> FiniteTempBasis:
        """With every function that the generator resolves, down to S_l/S_0 = 1e-19.

        Returns
        -------
        FiniteTempBasis
            Its functions below 1e-16 serve to tell what a cut leaves out, and where to sample.
        """
    def dimensionless(self) -> Basis:
        """The decomposition that this scales, with its derivatives and its knots.

        Returns
        -------
        Basis
            It is not truncated.
        """
    def sign_changes(self) -> _Indices:
        """The default frequencies of sparse-ir, as n ≥ 0.

        Returns
        -------
        ndarray
            The last n before each sign change of the first Û_l that is left out and is even for
            fermions or odd for bosons, and for bosons n = 0. Those of `MatsubaraSampling` are
            rounded, so that no processor can choose others.
        """
    def rescaled(self, beta: float) -> FiniteTempBasis:
        """The same at another β and the same Λ, so with wmax = Λ/β. It needs no new decomposition.

        Parameters
        ----------
        beta : float
            The inverse temperature.

        Returns
        -------
        FiniteTempBasis
        """

@final
class LinearMap:
    """A linear transform along one axis of an array, as samplers and meshes hand them out.

    Examples
    --------
    >>> mesh = ir.Mesh(10, 2)
    >>> to_tau = mesh.to_tau_map("F")
    >>> g = 1 / mesh.iw("F")
    >>> np.allclose(to_tau.matrix() @ g, to_tau.apply(g))
    True
    """
    @property
    def shape(self) -> tuple[int, int]:
        """The lengths of the axis after and before, as those of `matrix()`."""
    @property
    def is_complex(self) -> bool:
        """Whether `matrix()` is complex."""
    @property
    def takes_real_part(self) -> bool:
        """Whether the result is only the real part of the product with `matrix()`."""
    def apply(self, values: ArrayLike, axis: int = 0, out: NDArray[Any] | None = None) -> _Values:
        """Transforms one axis of an array.

        Parameters
        ----------
        values : array_like
            With `shape[1]` entries on `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray
        """
    def matrix(self) -> _Values:
        """The dense matrix.

        For a fit, a product with it has errors of up to the condition number times those of
        `apply`.

        Returns
        -------
        ndarray, of the shape `shape`
        """

class TauSampling:
    """Sparse sampling in τ: between G_l and the values at about as many times.

    It is for values that are exact to about eps. For noisy ones use `fit`.

    Parameters
    ----------
    basis : FiniteTempBasis
        The basis, which sets the statistics, β and wmax.
    points : array_like, optional
        The times. By default, the zeros of the first function left out.

    Warns
    -----
    ConditioningWarning
        If the points cannot determine the coefficients.

    Examples
    --------
    >>> basis = ir.FiniteTempBasis("F", 10, 8)
    >>> sampling = ir.TauSampling(basis)
    >>> gl = sampling.fit(-np.exp(-sampling.points) / (1 + np.exp(-10)))
    >>> np.allclose(gl, basis.from_poles([1], [1]))
    True
    """
    def __init__(self, basis: FiniteTempBasis, points: ArrayLike | None = None) -> None: ...
    @property
    def basis(self) -> FiniteTempBasis:
        """The basis that is sampled."""
    @property
    def points(self) -> _Reals:
        """The times."""
    @property
    def cond(self) -> float:
        """The condition number of the matrix of functions at the points."""
    @property
    def warnings(self) -> list[str]:
        """What to know before trusting `fit`; empty if all is well."""
    def evaluate(self, gl: ArrayLike, axis: int = 0, out: NDArray[Any] | None = None) -> _Values:
        """The values at `points`, from the coefficients.

        Parameters
        ----------
        gl : array_like
            The coefficients G_l, with l on `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray
            With the points on `axis`.
        """
    def fit(self, values: ArrayLike, axis: int = 0, out: NDArray[Any] | None = None) -> _Values:
        """The coefficients, from the values at `points`, by least squares.

        Parameters
        ----------
        values : array_like
            With the points on `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray
            G_l, with l on `axis`.
        """
    def evaluate_map(self) -> LinearMap:
        """`evaluate` as an object.

        Returns
        -------
        LinearMap
        """
    def fit_map(self) -> LinearMap:
        """`fit` as an object.

        Returns
        -------
        LinearMap
        """

class MatsubaraSampling:
    """Sparse sampling in frequency: between G_l and the values at about as many iω_n.

    It is for values that are exact to about eps. For noisy ones use `fit`.

    Parameters
    ----------
    basis : FiniteTempBasis
        The basis, which sets the statistics, β and wmax.
    points : array_like of int, optional
        The indices n. By default, the sign changes of the first function left out.
    positive_only : bool, optional
        Takes G(τ) as real, so that n ≥ 0 suffices.

    Warns
    -----
    ConditioningWarning
        If the points cannot determine the coefficients.

    Examples
    --------
    >>> basis = ir.FiniteTempBasis("F", 10, 8)
    >>> sampling = ir.MatsubaraSampling(basis)
    >>> gl = sampling.fit(1 / (1j * np.pi * (2 * sampling.points + 1) / 10 - 1))
    >>> np.allclose(gl, basis.from_poles([1], [1]))
    True
    """
    def __init__(
        self, basis: FiniteTempBasis, points: ArrayLike | None = None, positive_only: bool = False
    ) -> None: ...
    @property
    def basis(self) -> FiniteTempBasis:
        """The basis that is sampled."""
    @property
    def points(self) -> _Indices:
        """The Matsubara indices n."""
    @property
    def positive_only(self) -> bool:
        """Whether G_l is taken as real."""
    @property
    def cond(self) -> float:
        """The condition number of the matrix of functions at the points."""
    @property
    def warnings(self) -> list[str]:
        """What to know before trusting `fit`; empty if all is well."""
    def evaluate(self, gl: ArrayLike, axis: int = 0, out: _Complexes | None = None) -> _Complexes:
        """The values at `points`, from the coefficients.

        Parameters
        ----------
        gl : array_like
            The coefficients G_l, with l on `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray
            With the points on `axis`.
        """
    def fit(self, values: ArrayLike, axis: int = 0, out: NDArray[Any] | None = None) -> _Values:
        """The coefficients, from the values at `points`, by least squares.

        Parameters
        ----------
        values : array_like
            With the points on `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray
            G_l, with l on `axis`.
        """
    def evaluate_map(self) -> LinearMap:
        """`evaluate` as an object.

        Returns
        -------
        LinearMap
        """
    def fit_map(self) -> LinearMap:
        """`fit` as an object.

        Returns
        -------
        LinearMap
        """

class DLR:
    """The discrete Lehmann representation, G(iω_n) = Σ_p w_p c_p / (iω_n − pole_p).

    w_p is 1 for fermions. For bosons it is tanh(β pole_p / 2) on the logistic kernel, and pole_p on
    the regularized one. The poles are a basis, and no physical spectrum.

    Parameters
    ----------
    basis : FiniteTempBasis
        The basis, which sets the statistics, β and wmax.
    poles : array_like, optional
        Energies within ±wmax. By default, one for each function of the basis.

    Examples
    --------
    >>> basis = ir.FiniteTempBasis("F", 10, 8)
    >>> dlr = ir.DLR(basis)
    >>> c = dlr.from_ir(basis.from_poles([0.3], [2]))
    >>> print(round(c.sum(), 8))
    2.0
    """
    def __init__(self, basis: FiniteTempBasis, poles: ArrayLike | None = None) -> None: ...
    @property
    def basis(self) -> FiniteTempBasis:
        """The basis that the poles span."""
    @property
    def poles(self) -> _Reals:
        """Their energies."""
    @property
    def size(self) -> int:
        """The number of coefficients: the extra functions of the basis, and then the poles."""
    def from_ir(self, gl: ArrayLike, axis: int = 0, out: NDArray[Any] | None = None) -> _Values:
        """The coefficients of the poles, from G_l.

        Parameters
        ----------
        gl : array_like
            The coefficients G_l, with l on `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray
            c, with the poles on `axis`.
        """
    def to_ir(self, c: ArrayLike, axis: int = 0, out: NDArray[Any] | None = None) -> _Values:
        """G_l, from the coefficients of the poles.

        Parameters
        ----------
        c : array_like
            The coefficients of the poles, on `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray
            G_l, with l on `axis`.
        """
    def at_tau(self, c: ArrayLike, tau: ArrayLike, axis: int = 0) -> _Values:
        """G(τ) at any times.

        Parameters
        ----------
        c : array_like
            The coefficients of the poles, on `axis`.
        tau : array_like
            Times in [−β, β]; 0.0 is 0⁺, -0.0 is 0⁻ and β is β⁻.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray
            The axes of `tau` take the place of `axis`.
        """
    def at_matsubara(self, c: ArrayLike, n: ArrayLike, axis: int = 0) -> _Values:
        """G(iω_n) at any frequencies.

        Parameters
        ----------
        c : array_like
            The coefficients of the poles, on `axis`.
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray
            The axes of `n` take the place of `axis`.
        """

class Accumulator:
    """The Monte Carlo sum Σ weight U_l(τ), at a cost that does not grow with the basis.

    Parameters
    ----------
    basis : FiniteTempBasis
        The basis, which sets the statistics, β and wmax.

    Examples
    --------
    >>> basis = ir.FiniteTempBasis("F", 10, 8)
    >>> total = ir.Accumulator(basis)
    >>> total.add([1.0, 2.0], 0.5)
    >>> np.allclose(total.coefficients(), basis.U([1, 2]).mean(axis=0))
    True
    """
    def __init__(self, basis: FiniteTempBasis) -> None: ...
    @property
    def basis(self) -> FiniteTempBasis:
        """The basis that is measured in."""
    @property
    def count(self) -> int:
        """The number of samples."""
    @property
    def is_complex(self) -> bool:
        """Whether a complex weight has been added."""
    def add(self, tau: ArrayLike, weight: ArrayLike = 1.0) -> None:
        """Adds one sample or an array of them. If any is refused, none is added.

        Parameters
        ----------
        tau : array_like
            Times in [−β, β]; 0.0 is 0⁺, -0.0 is 0⁻ and β is β⁻.
        weight : array_like, optional
            Real or complex: one number, or one for each time.
        """
    def merge(self, other: Accumulator) -> None:
        """Adds the samples of another accumulator.

        Parameters
        ----------
        other : Accumulator
            With the same basis.
        """
    def coefficients(self) -> _Values:
        """The sums, with no normalisation.

        Returns
        -------
        ndarray, shape (size,)
        """

class Mesh:
    """Sparse grids in τ and in both kinds of Matsubara frequency, on the logistic kernel.

    A function is its values on a grid. Take products in τ, and solve Dyson's equation in frequency.
    The window must hold the spectrum of every product too.

    Parameters
    ----------
    beta : float
        The inverse temperature.
    wmax : float
        The spectrum must lie within ±wmax.
    eps : float, optional
        The accuracy: functions with S_l / S_0 ≥ eps are kept.

    Examples
    --------
    >>> mesh = ir.Mesh(beta=10, wmax=8)
    >>> g = mesh.to_tau(1 / mesh.iw("F"), "F")
    >>> sigma = mesh.to_matsubara(g**2 * mesh.reflect(g), "F")
    >>> np.allclose(sigma, 0.25 / mesh.iw("F"))
    True
    """
    def __init__(self, beta: float, wmax: float, eps: float = 1e-12) -> None: ...
    @staticmethod
    def from_basis(basis: FiniteTempBasis) -> Mesh:
        """The mesh of a basis.

        Parameters
        ----------
        basis : FiniteTempBasis
            On the logistic kernel. It may be truncated or augmented.

        Returns
        -------
        Mesh
        """
    def rescaled(self, beta: float) -> Mesh:
        """The same at another β and the same Λ, so with wmax = Λ/β. It needs no new decomposition.

        Parameters
        ----------
        beta : float
            The inverse temperature.

        Returns
        -------
        Mesh
        """
    @property
    def beta(self) -> float:
        """The inverse temperature."""
    @property
    def wmax(self) -> float:
        """Every spectrum must lie within ±wmax."""
    @property
    def eps(self) -> float:
        """The accuracy of the basis."""
    @property
    def tau(self) -> _Reals:
        """The times, for both statistics: increasing, and mirrored about β/2."""
    def n(self, statistics: str) -> _Indices:
        """The Matsubara indices of the grid.

        Parameters
        ----------
        statistics : str
            "F" for fermions or "B" for bosons.

        Returns
        -------
        ndarray of int
            Increasing, and of both signs.
        """
    def iw(self, statistics: str) -> _Complexes:
        """The frequencies iω_n of the grid.

        Parameters
        ----------
        statistics : str
            "F" for fermions or "B" for bosons.

        Returns
        -------
        ndarray of complex
        """
    def basis(self, statistics: str) -> FiniteTempBasis:
        """The basis behind the grids.

        Parameters
        ----------
        statistics : str
            "F" for fermions or "B" for bosons.

        Returns
        -------
        FiniteTempBasis
        """
    def to_matsubara(
        self, g_tau: ArrayLike, statistics: str, axis: int = 0, out: _Complexes | None = None
    ) -> _Complexes:
        """G(iω_n) = ∫₀^β exp(iω_n τ) G(τ) dτ.

        Parameters
        ----------
        g_tau : array_like
            The values at `tau`, on `axis`.
        statistics : str
            "F" for fermions or "B" for bosons.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray of complex
            The values at `n(statistics)`, on `axis`.

        Warns
        -----
        AccuracyWarning
            If the mesh cannot hold the values: a constant, growth, or weight outside ±wmax.

        Examples
        --------
        A level at the energy 1 has G(τ) = −exp(−τ)/(1 + exp(−β)), and G(iω) = 1/(iω − 1):

        >>> mesh = ir.Mesh(beta=10, wmax=2)
        >>> g_tau = -np.exp(-mesh.tau) / (1 + np.exp(-10))
        >>> np.allclose(mesh.to_matsubara(g_tau, "F"), 1 / (mesh.iw("F") - 1))
        True
        """
    def to_tau(
        self, g_iw: ArrayLike, statistics: str, axis: int = 0, out: _Complexes | None = None
    ) -> _Complexes:
        """G(τ) = (1/β) Σ_n exp(−iω_n τ) G(iω_n).

        Parameters
        ----------
        g_iw : array_like
            The values at `n(statistics)`, on `axis`.
        statistics : str
            "F" for fermions or "B" for bosons.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray of complex
            The values at `tau`, on `axis`.

        Warns
        -----
        AccuracyWarning
            If the mesh cannot hold the values: a constant, growth, or weight outside ±wmax.

        Examples
        --------
        A level at the energy 1 has G(iω) = 1/(iω − 1), and G(τ) = −exp(−τ)/(1 + exp(−β)):

        >>> mesh = ir.Mesh(beta=10, wmax=2)
        >>> g_tau = mesh.to_tau(1 / (mesh.iw("F") - 1), "F")
        >>> np.allclose(g_tau, -np.exp(-mesh.tau) / (1 + np.exp(-10)))
        True
        """
    def to_matsubara_map(self, statistics: str) -> LinearMap:
        """`to_matsubara` as an object.

        Parameters
        ----------
        statistics : str
            "F" for fermions or "B" for bosons.

        Returns
        -------
        LinearMap
        """
    def to_tau_map(self, statistics: str) -> LinearMap:
        """`to_tau` as an object.

        Parameters
        ----------
        statistics : str
            "F" for fermions or "B" for bosons.

        Returns
        -------
        LinearMap
        """
    def matsubara_sum(
        self, g_iw: ArrayLike, statistics: str, axis: int = 0, out: _Complexes | None = None
    ) -> _Values:
        """(1/β) Σ_n exp(iω_n 0⁺) G(iω_n), over all n. For fermions it is the occupation.

        Parameters
        ----------
        g_iw : array_like
            The values at `n(statistics)`, on `axis`.
        statistics : str
            "F" for fermions or "B" for bosons.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        complex or ndarray
            Without `axis`.

        Warns
        -----
        AccuracyWarning
            If the mesh cannot hold the values: a constant, growth, or weight outside ±wmax.

        Examples
        --------
        >>> mesh = ir.Mesh(beta=10, wmax=8)
        >>> print(round(mesh.matsubara_sum(1 / mesh.iw("F"), "F").real, 10))
        0.5
        """
    def at_tau(self, g_tau: ArrayLike, tau: ArrayLike, statistics: str, axis: int = 0) -> _Values:
        """G(τ) at any times, from its values on the grid.

        Parameters
        ----------
        g_tau : array_like
            The values at `tau`, on `axis`.
        tau : array_like
            Times in [−β, β]; 0.0 is 0⁺, -0.0 is 0⁻ and β is β⁻.
        statistics : str
            "F" for fermions or "B" for bosons.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray
            The axes of `tau` take the place of `axis`.

        Warns
        -----
        AccuracyWarning
            If the mesh cannot hold the values: a constant, growth, or weight outside ±wmax.

        Examples
        --------
        The grid holds neither end. For a level at the energy 1, −G(β⁻) is the occupation
        1/(exp(β) + 1), and −G(0⁺) is one minus that:

        >>> mesh = ir.Mesh(beta=2, wmax=2)
        >>> g_tau = mesh.to_tau(1 / (mesh.iw("F") - 1), "F").real
        >>> print(-mesh.at_tau(g_tau, [2.0, 0.0], "F").round(4))
        [0.1192 0.8808]
        """
    def at_matsubara(
        self, g_iw: ArrayLike, n: ArrayLike, statistics: str, axis: int = 0
    ) -> _Values:
        """G(iω_n) at any frequencies, from its values on the grid.

        Parameters
        ----------
        g_iw : array_like
            The values at `n(statistics)`, on `axis`.
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons.
        statistics : str
            "F" for fermions or "B" for bosons.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray
            The axes of `n` take the place of `axis`.

        Warns
        -----
        AccuracyWarning
            If the mesh cannot hold the values: a constant, growth, or weight outside ±wmax.

        Examples
        --------
        At β = π the frequencies are ω_n = 2n + 1, so G = 1/(iω) is −i/(2n + 1):

        >>> mesh = ir.Mesh(beta=np.pi, wmax=2)
        >>> print(mesh.at_matsubara(1 / mesh.iw("F"), [0, 2, 62], "F").imag.round(6))
        [-1.    -0.2   -0.008]
        """
    def reflect(self, g_tau: ArrayLike, axis: int = 0, out: NDArray[Any] | None = None) -> _Values:
        """G(β − τ), which is exact on this grid.

        Parameters
        ----------
        g_tau : array_like
            The values at `tau`, on `axis`.
        axis : int, optional
            The axis that is transformed. All others are kept.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> mesh = ir.Mesh(beta=10, wmax=2)
        >>> np.allclose(mesh.reflect(np.exp(-mesh.tau)), np.exp(-(10 - mesh.tau)))
        True
        """
    def convolve(
        self,
        a_tau: ArrayLike,
        b_tau: ArrayLike,
        statistics: str,
        axis: int = 0,
        elementwise: bool | None = None,
        *,
        matrix: bool | None = None,
    ) -> _Values:
        """∫₀^β A(τ − τ′) B(τ′) dτ′.

        Parameters
        ----------
        a_tau : array_like
            A at `tau`, on `axis`.
        b_tau : array_like
            B at `tau`, on `axis`. The other axes of the two broadcast.
        statistics : str
            "F" for fermions or "B" for bosons.
        axis : int, optional
            The axis that is transformed. All others are kept.
        elementwise : bool, optional
            The older spelling of `matrix`, with the opposite sense.
        matrix : bool, optional
            Whether the last two axes besides τ are multiplied as matrices. By default they are if
            both arrays have two such axes. Give it for squares from 4 × 4 on, which may be grids.

        Returns
        -------
        ndarray
            The values at `tau`, on `axis`.

        Warns
        -----
        AccuracyWarning
            If the mesh cannot hold the values: a constant, growth, or weight outside ±wmax.

        Examples
        --------
        A convolution in τ is a product in frequency:

        >>> mesh = ir.Mesh(beta=10, wmax=2)
        >>> a, b = 1 / (mesh.iw("F") - 1), 1 / (mesh.iw("F") + 1)
        >>> c_tau = mesh.convolve(mesh.to_tau(a, "F"), mesh.to_tau(b, "F"), "F")
        >>> np.allclose(mesh.to_matsubara(c_tau, "F"), a * b)
        True
        """
    def moments(
        self, g_iw: ArrayLike, statistics: str, count: int = 3, axis: int = 0
    ) -> _Complexes:
        """The coefficients of the tail, G(iω) ~ Σ_k c_k / (iω)^k.

        Parameters
        ----------
        g_iw : array_like
            The values at `n(statistics)`, on `axis`.
        statistics : str
            "F" for fermions or "B" for bosons.
        count : int, optional
            From 1 to 6. Each order costs up to three digits.
        axis : int, optional
            The axis that is transformed. All others are kept.

        Returns
        -------
        ndarray of complex
            c_1 to c_count, on `axis`.

        Warns
        -----
        AccuracyWarning
            If the mesh cannot hold the values: a constant, growth, or weight outside ±wmax.

        Examples
        --------
        The geometric series gives 1/(iω − e) = 1/(iω) + e/(iω)² + e²/(iω)³ + …:

        >>> mesh = ir.Mesh(beta=10, wmax=2)
        >>> print(mesh.moments(1 / (mesh.iw("F") - 0.5), "F").real.round(4))
        [1.   0.5  0.25]
        """
    def free_green(
        self,
        h: ArrayLike,
        mu: float = 0.0,
        elementwise: bool | None = None,
        *,
        matrix: bool | None = None,
    ) -> _Complexes:
        """G₀ = 1/(iω_n + μ − h). `Lattice` does the same, and never guesses a shape.

        Parameters
        ----------
        h : array_like
            A number, a list of energies, a Hermitian matrix, or a stack of them.
        mu : float, optional
            The chemical potential, in the units of the energies.
        elementwise : bool, optional
            The older spelling of `matrix`, with the opposite sense.
        matrix : bool, optional
            True takes the last two axes of `h` as a matrix, and false takes any shape as the
            energies of one band. Give it for real squares from 4 × 4 on, which may be grids.

        Returns
        -------
        ndarray of complex, shape (frequencies,) + h.shape

        Raises
        ------
        ArgumentError
            If an eigenvalue of h + Σ(∞) − μ lies outside ±wmax, or a matrix is singular.
        """
    def dyson(
        self,
        h: ArrayLike,
        sigma_iw: ArrayLike,
        mu: float = 0.0,
        elementwise: bool | None = None,
        *,
        matrix: bool | None = None,
    ) -> _Complexes:
        """G = 1/(iω_n + μ − h − Σ). `Lattice` does the same, and never guesses a shape.

        Parameters
        ----------
        h : array_like
            A number, a list of energies, a Hermitian matrix, or a stack of them.
        sigma_iw : array_like
            The self-energy, as `Lattice.green` takes it.
        mu : float, optional
            The chemical potential, in the units of the energies.
        elementwise : bool, optional
            The older spelling of `matrix`, with the opposite sense.
        matrix : bool, optional
            True takes the last two axes of `h` as a matrix, and false takes any shape as the
            energies of one band. Give it for real squares from 4 × 4 on, which may be grids.

        Returns
        -------
        ndarray of complex, shape (frequencies,) + h.shape

        Raises
        ------
        ArgumentError
            If an eigenvalue of h + Σ(∞) − μ lies outside ±wmax, or a matrix is singular.
        """
    def chemical_potential(
        self,
        h: ArrayLike,
        filling: float,
        sigma_iw: ArrayLike | None = None,
        degeneracy: float = 1.0,
        elementwise: bool | None = None,
        *,
        matrix: bool | None = None,
    ) -> float:
        """The μ of a filling, as `Lattice.chemical_potential` finds it.

        Parameters
        ----------
        h : array_like
            A number, a list of energies, a Hermitian matrix, or a stack of them.
        filling : float
            The electrons in a cell, between 0 and `degeneracy` times the number of orbitals.
        sigma_iw : array_like, optional
            The self-energy, as `Lattice.green` takes it.
        degeneracy : float, optional
            The copies of each orbital that are left out: 2 for spin.
        elementwise : bool, optional
            The older spelling of `matrix`, with the opposite sense.
        matrix : bool, optional
            True takes the last two axes of `h` as a matrix, and false takes any shape as the
            energies of one band. Give it for real squares from 4 × 4 on, which may be grids.

        Returns
        -------
        float

        Raises
        ------
        ArgumentError
            If an eigenvalue of h + Σ(∞) − μ lies outside ±wmax, or a matrix is singular.
        """

class Lattice:
    """A lattice model, with G(k, iω_n) = [iω_n S + μ S Q − h − Σ]⁻¹.

    It keeps a copy of its arrays, and never guesses a shape.

    Parameters
    ----------
    mesh : Mesh
        The grids. Its window must hold the spectrum, counted from μ.
    h : array_like, shape (..., d, d)
        H(k), with any k axes first. It must be Hermitian to about 1e-4 of its largest entry, and
        its Hermitian part is kept.
    overlap : array_like, shape (..., d, d), optional
        S(k) of orbitals that are not orthogonal: positive definite, and in the shape of `h`.
    weights : array_like, optional
        The weight of each k-point, in the shape of the k axes, as for an irreducible zone. They are
        normalised. `local_green` does not symmetrise their sum.
    charge : array_like, shape (d,), optional
        The diagonal of Q: 1, or −1 for the holes of a Nambu spinor.
    degeneracy : float, optional
        The copies of each orbital that are left out: 2 for spin.
    reduce : callable, optional
        Gives the sum of an array over all processes, as `comm.allreduce` does. Each process then
        passes its own k-points, and all must make the lattice, and call every method but `green`,
        together.
    orbitals : sequence of int, optional
        The m rows of `h` that have a self-energy. Σ and G are then m × m, and cost about N m² for N
        bands and no longer N³. The filling and the energies still count all bands.
    projectors : array_like, shape (..., m, d), optional
        The same for any m orbitals, given in the basis of `h`, as `from_bands` takes them.

    Raises
    ------
    ArgumentError
        If an array breaks its rule. The message names the k-point.

    Examples
    --------
    >>> k = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    >>> h = -np.cos(k)[:, None, None] * np.eye(2) + [[0, 0.3], [0.3, 0]]
    >>> lattice = ir.Lattice(ir.Mesh(beta=10, wmax=8), h, degeneracy=2)
    >>> mu = lattice.chemical_potential(1.5)
    >>> print(round(lattice.filling(mu), 10), lattice.local_green(mu).shape[1:])
    1.5 (2, 2)
    """
    def __init__(
        self,
        mesh: Mesh,
        h: ArrayLike,
        overlap: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        charge: ArrayLike | None = None,
        degeneracy: float = 1,
        reduce: Callable[[_Reals], ArrayLike] | None = None,
        *,
        orbitals: ArrayLike | None = None,
        projectors: ArrayLike | None = None,
    ) -> None: ...
    @staticmethod
    def from_bands(
        mesh: Mesh,
        e: ArrayLike,
        weights: ArrayLike | None = None,
        degeneracy: float = 1,
        reduce: Callable[[_Reals], ArrayLike] | None = None,
        *,
        projectors: ArrayLike | None = None,
    ) -> Lattice:
        """A lattice of bands. Without projectors they do not mix, and G has one axis of bands.

        Parameters
        ----------
        mesh : Mesh
            The grids. Its window must hold the spectrum, counted from μ.
        e : array_like, shape (..., bands)
            The energies, with any k axes first. One band needs a last axis of length 1.
        weights : array_like, optional
            The weight of each k-point, in the shape of the k axes, as for an irreducible zone. They
            are normalised. `local_green` does not symmetrise their sum.
        degeneracy : float, optional
            The copies of each orbital that are left out: 2 for spin.
        reduce : callable, optional
            Gives the sum of an array over all processes, as `comm.allreduce` does. Each process
            then passes its own k-points, and all must make the lattice, and call every method but
            `green`, together.
        projectors : array_like, shape (..., m, bands), optional
            P(k) = ⟨orbital|band⟩ for the m orbitals that have a self-energy. The bands feel P†ΣP,
            and G is the m × m matrix P G_bands P†. P need not be orthonormal. Where a k-point has
            fewer bands, make their energies NaN.

        Returns
        -------
        Lattice

        Examples
        --------
        >>> lattice = ir.Lattice.from_bands(ir.Mesh(100, 8), [[-1.0, 2.0]])
        >>> print(round(lattice.chemical_potential(1), 10))
        0.5
        """
    @property
    def mesh(self) -> Mesh:
        """The mesh, at whose `n("F")` every function is given."""
    def green(
        self, mu: float, sigma: ArrayLike | None = None, out: _Complexes | None = None
    ) -> _Complexes:
        """The Green's function at every k-point of this process.

        Parameters
        ----------
        mu : float
            The chemical potential, in the units of the energies.
        sigma : array_like, optional
            The self-energy, with its constant part. It is a number, a constant (d, d), or has the
            frequencies first and then nothing, (d, d), or what broadcasts to `h` or `e`. A first
            axis of length 1 stands for all frequencies.
        out : ndarray, optional
            Receives the result, and may be the input. After an error its values are unspecified.

        Returns
        -------
        ndarray of complex, shape (frequencies, ..., d, d)
            From bands, the shape is (frequencies, ..., bands).

        Raises
        ------
        ArgumentError
            If an eigenvalue of h + Σ(∞) − μ lies outside ±wmax, or a matrix is singular.

        Examples
        --------
        A chain has the band e(k) = −cos k, and G = 1/(iω + μ − e(k) − Σ):

        >>> mesh = ir.Mesh(beta=10, wmax=2)
        >>> e = -np.cos(2 * np.pi * np.arange(8) / 8)[:, None]  # eight k-points, one band
        >>> g = ir.Lattice.from_bands(mesh, e).green(mu=0.5, sigma=0.2)
        >>> np.allclose(g, 1 / (mesh.iw("F")[:, None, None] + 0.5 - e - 0.2))
        True
        """
    def local_green(self, mu: float, sigma: ArrayLike | None = None) -> _Complexes:
        """The local Green's function, Σ_k w_k G(k, iω_n), with no G(k) in memory.

        Parameters
        ----------
        mu : float
            The chemical potential, in the units of the energies.
        sigma : array_like, optional
            The self-energy, with its constant part. It is a number, a constant (d, d), or has the
            frequencies first and then nothing, (d, d), or what broadcasts to `h` or `e`. A first
            axis of length 1 stands for all frequencies.

        Returns
        -------
        ndarray of complex, shape (frequencies, d, d)
            From bands, the shape is (frequencies, bands).

        Raises
        ------
        ArgumentError
            If an eigenvalue of h + Σ(∞) − μ lies outside ±wmax, or a matrix is singular.

        Examples
        --------
        >>> lattice = ir.Lattice(ir.Mesh(10, 2), [[[0.0]]])
        >>> np.allclose(lattice.local_green(0.0)[:, 0, 0], 1 / lattice.mesh.iw("F"))
        True
        """
    def green_at(self, z: ArrayLike, mu: float, sigma: _RealAxisSigma = None) -> _Complexes:
        """G(k, z) = (z + μ − h − Σ(z))⁻¹ at every k-point of this process, away from the mesh.

        Parameters
        ----------
        z : array_like
            One frequency or a list of them, with Im z ≥ 0. Real ones give the retarded function.
        mu : float
            The chemical potential.
        sigma : Spectrum, Poles, callable or array_like, optional
            The self-energy with its constant part: the result of a continuation, a function of an
            array of z, or its values at `z` in a shape that `green` takes. A `Spectrum` of as many
            separate functions as there are orbitals is a diagonal matrix.

        Returns
        -------
        ndarray of complex
            The axis of `z`, and then the axes that `green` has after its frequencies.

        Warns
        -----
        AccuracyWarning
            If Im Σ is positive, as that of an advanced function is.

        Examples
        --------
        >>> level = ir.Lattice(ir.Mesh(10, 2), [[1.0]])
        >>> print(level.green_at(1.0, mu=0, sigma=-0.5j).imag)
        [[-2.]]
        """
    def local_green_at(self, z: ArrayLike, mu: float, sigma: _RealAxisSigma = None) -> _Complexes:
        """The mean of `green_at` over k. The density of states is −Im/π of its trace.

        Parameters
        ----------
        z : array_like
            One frequency or a list of them, with Im z ≥ 0.
        mu : float
            The chemical potential.
        sigma : Spectrum, Poles, callable or array_like, optional
            The self-energy, as `green_at` takes it.

        Returns
        -------
        ndarray of complex, shape (z, d, d)
            From bands, the shape is (z, bands).

        Warns
        -----
        AccuracyWarning
            If the k-points are too few for the width of the bands, so that the result is off by
            about 1 % of its largest value or more.

        Examples
        --------
        >>> k = 2 * np.pi * np.arange(400) / 400
        >>> chain = ir.Lattice.from_bands(ir.Mesh(10, 2), -np.cos(k)[:, None])
        >>> print(chain.local_green_at(0.75j, mu=0).imag.round(9))  # −1/√(1 + 0.75²)
        [-0.8]
        """
    def spectrum(
        self, omega: ArrayLike, mu: float, sigma: _RealAxisSigma = None, eta: float = 0
    ) -> _Reals:
        """A(k, ω) = −Im Tr G(k, ω + iη)/π, which photoemission measures.

        The trace runs over all bands, also with projectors, and includes any overlap. The
        degeneracy is left out.

        Parameters
        ----------
        omega : array_like
            One real frequency or a list of them, measured from μ.
        mu : float
            The chemical potential.
        sigma : Spectrum, Poles, callable or array_like, optional
            The self-energy at ω + iη, as `green_at` takes it.
        eta : float, optional
            A width that is added to that which Σ gives.

        Returns
        -------
        ndarray
            The axis of `omega`, and then the k axes.

        Warns
        -----
        AccuracyWarning
            If a band has no width at all, and so is missing from the result.

        Examples
        --------
        >>> bands = ir.Lattice.from_bands(ir.Mesh(10, 2), [[0.0], [0.1]])
        >>> print(np.pi * bands.spectrum(0.0, mu=0, sigma=-0.1j).round(12))
        [10.  5.]
        """
    def filling(self, mu: float, sigma: ArrayLike | None = None) -> float:
        """The electrons in a cell, degeneracy × (⟨Tr Q S P⟩ + the number of holes in Q).

        P is the Matsubara sum of G.

        Parameters
        ----------
        mu : float
            The chemical potential, in the units of the energies.
        sigma : array_like, optional
            The self-energy, with its constant part. It is a number, a constant (d, d), or has the
            frequencies first and then nothing, (d, d), or what broadcasts to `h` or `e`. A first
            axis of length 1 stands for all frequencies.

        Returns
        -------
        float

        Raises
        ------
        ArgumentError
            If an eigenvalue of h + Σ(∞) − μ lies outside ±wmax, or a matrix is singular.

        Warns
        -----
        AccuracyWarning
            If Σ moves weight of G outside ±wmax.

        Examples
        --------
        A level at the energy 1, with two spins, holds 2/(exp(β(1 − μ)) + 1) electrons:

        >>> level = ir.Lattice(ir.Mesh(beta=2, wmax=2), [[1.0]], degeneracy=2)
        >>> print(round(level.filling(mu=0), 4), round(level.filling(mu=1), 4))
        0.2384 1.0
        """
    def energy(self, mu: float, sigma: ArrayLike | None = None) -> tuple[float, float]:
        """The two parts of the energy of a cell, each times the degeneracy.

        Parameters
        ----------
        mu : float
            The chemical potential.
        sigma : array_like, optional
            The self-energy with its constant part, as `green` takes it.

        Returns
        -------
        band : float
            ⟨h⟩ = T Σ_n exp(iω_n 0⁺) ⟨Tr hG⟩, which does not include −μN.
        interaction : float
            Galitskii and Migdal's (T/2) Σ_n exp(iω_n 0⁺) ⟨Tr ΣG⟩.

        Examples
        --------
        >>> lattice = ir.Lattice.from_bands(ir.Mesh(100, 4), [[-1.0, 2.0]], degeneracy=2)
        >>> print(np.round(lattice.energy(0.0, 0.5), 9))
        [-2.   0.5]
        """
    def trace_log(self, mu: float, sigma: ArrayLike | None = None) -> float:
        """L = −T Σ_n exp(iω_n 0⁺) ⟨Tr ln(−G⁻¹)⟩ of a cell, times the degeneracy.

        The grand potential is L − Tr ΣG + Φ, with the functional Φ of your approximation.

        Parameters
        ----------
        mu : float
            The chemical potential.
        sigma : array_like, optional
            A causal self-energy with its constant part, as `green` takes it.

        Returns
        -------
        float

        Examples
        --------
        >>> lattice = ir.Lattice.from_bands(ir.Mesh(1, 4), [[1.0]])
        >>> print(np.isclose(lattice.trace_log(0.0), -np.log(1 + np.exp(-1))))
        True
        """
    def chemical_potential(
        self, filling: float, sigma: ArrayLike | None = None, guess: float | None = None
    ) -> float:
        """The μ of a filling. In a gap, it is where electrons and holes balance.

        Parameters
        ----------
        filling : float
            The electrons in a cell, between 0 and `degeneracy` times the number of orbitals.
        sigma : array_like, optional
            The self-energy, with its constant part. It is a number, a constant (d, d), or has the
            frequencies first and then nothing, (d, d), or what broadcasts to `h` or `e`. A first
            axis of length 1 stands for all frequencies. It may hold noise.
        guess : float, optional
            Where to start, such as the μ of the last iteration. A good one saves most of the work.

        Returns
        -------
        float

        Raises
        ------
        ArgumentError
            If the filling is out of range, or the spectrum at that μ does not fit within ±wmax.

        Warns
        -----
        AccuracyWarning
            If Σ moves weight of G outside ±wmax.

        Examples
        --------
        A level at zero has the filling 1/(exp(−βμ) + 1), which is 3/4 at μ = ln(3)/β:

        >>> level = ir.Lattice(ir.Mesh(beta=10, wmax=2), [[0.0]])
        >>> print(round(level.chemical_potential(0.75), 6))
        0.109861
        """

def product_sum(mesh: Mesh, a_iw: ArrayLike, b_iw: ArrayLike, statistics: str) -> _Values:
    """T Σ_n A(iω_n) B(iω_n) over all frequencies, element by element.

    It is good to about eps, where `matsubara_sum` of the product loses up to three more digits.

    Parameters
    ----------
    mesh : Mesh
        Its window must hold the spectra of both functions.
    a_iw, b_iw : array_like
        At `mesh.n(statistics)`, with the frequencies first. The other axes broadcast. Neither may
        hold a constant; that of Σ gives the constant times `matsubara_sum` of G.
    statistics : str
        "F" or "B".

    Returns
    -------
    complex or ndarray
        With the other axes. For Tr AB, give one matrix transposed, and add up the elements.

    Examples
    --------
    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> print(round(ir.product_sum(mesh, 1 / mesh.iw("F"), 1 / mesh.iw("F"), "F").real, 10))
    -2.5
    """

def trace_log(mesh: Mesh, x_iw: ArrayLike, statistics: str) -> _Values:
    """T Σ_n exp(iω_n 0⁺) ln det(1 + x), on the branch that is continuous from x = 0.

    Parameters
    ----------
    mesh : Mesh
        Its window must hold the poles and the zeros of det(1 + x).
    x_iw : array_like
        At `mesh.n(statistics)`, with the frequencies first and a matrix on the last two axes. With
        the frequencies alone it is a number. It must vanish at high frequencies.
    statistics : str
        "F" or "B".

    Returns
    -------
    complex or ndarray
        With the axes between the frequencies and the matrix.

    Raises
    ------
    ArgumentError
        If 1 + x has an eigenvalue that is zero or negative, as it has beyond an instability.

    Examples
    --------
    >>> mesh = ir.Mesh(beta=1, wmax=4)
    >>> found = ir.trace_log(mesh, 3 / (1 - mesh.iw("B") ** 2), "B")  # a mode goes from 1 to 2
    >>> print(np.isclose(found, 2 * np.log(np.sinh(1) / np.sinh(0.5))))
    True
    """

def screen(
    chi0: ArrayLike, u: ArrayLike, out: NDArray[Any] | None = None, *, matrix: bool | None = None
) -> _Values:
    """The random-phase sum χ = (1 − χ₀u)⁻¹ χ₀, with matrices on the last two axes.

    Parameters
    ----------
    chi0 : array_like, shape (..., d, d)
        The bare susceptibility.
    u : float or array_like, shape (..., d, d)
        The interaction; its other axes broadcast against those of `chi0`. A number is that multiple
        of the identity.
    out : ndarray, optional
        Receives the result, and may be the input. After an error its values are unspecified.
    matrix : bool, optional
        False takes each value of `chi0` by itself, as for one band. By default the last two axes
        are a matrix, with a warning if they look like a grid of momenta.

    Returns
    -------
    ndarray, shape (..., d, d)
        Real if both arguments are.

    Raises
    ------
    ArgumentError
        If 1 − χ₀u is singular.

    Warns
    -----
    AccuracyWarning
        If χ₀u has an eigenvalue above 1 where χ₀ is Hermitian and definite, as a static one is.
        The system is then beyond an instability.

    Examples
    --------
    >>> ir.screen([0.25, 0.375], 2.0, matrix=False)
    array([0.5, 1.5])
    """

def convolution_matrix(
    mesh: Mesh, a_tau: ArrayLike, statistics: str, time_ordered: bool = False
) -> _Values:
    """The matrix M for which `M @ b_tau` is the convolution ∫₀^β dτ′ A(τ − τ′) B(τ′).

    Parameters
    ----------
    mesh : Mesh
        Its window must hold the spectra of A and of every B.
    a_tau : array_like, shape (times,) or (times, d, d)
        A at `mesh.tau`.
    statistics : str
        "F" or "B". It gives the sign of A at negative times.
    time_ordered : bool
        Whether the integral ends at τ′ = τ, as in the non-crossing approximation.

    Returns
    -------
    ndarray, shape (times · d, times · d)
        Real if A is. For matrices it acts on `b_tau.reshape(-1, d)`.

    Examples
    --------
    With A = 1, the time-ordered matrix integrates from 0 to τ:

    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> matrix = ir.convolution_matrix(mesh, np.ones_like(mesh.tau), "F", time_ordered=True)
    >>> np.allclose(matrix @ np.exp(-mesh.tau), 1 - np.exp(-mesh.tau))
    True
    """

def bubble(
    mesh: Mesh,
    g: ArrayLike,
    g2: ArrayLike | None = None,
    channel: str = "ph",
    density: bool = False,
    out: NDArray[Any] | None = None,
) -> _Values:
    """The bare susceptibility χ₀(q, iν) of a lattice, with no factor for spin.

    With S for T/N times the sum over k and all fermionic frequencies, and the pair of orbitals
    (a, b) as row a·d + b:

    - "ph": χ₀[ab, cd](q) = −S G_ca(k) G2_bd(k + q), which is positive at ν = 0.
    - "pp": χ₀[ab, cd](q) = −S G_ca(k) G2_db(q − k), which is negative there.

    Parameters
    ----------
    mesh : Mesh
        Its window must hold the sums and differences of two energies of G.
    g : array_like, shape (fermionic frequencies, k axes..., d, d)
        On the whole zone, with k_j = 2πj/N along each axis. There may be no k axis.
    g2 : array_like, optional
        The second Green's function, of the same shape. By default it is `g`.
    channel : str
        "ph" for a particle and a hole, or "pp" for two particles.
    density : bool
        Whether to give only the part a = b, c = d, as a d × d matrix [a, c].
    out : ndarray, optional
        Receives the result.

    Returns
    -------
    ndarray, shape (bosonic frequencies, k axes..., d², d²)

    Examples
    --------
    A level at the Fermi energy has χ₀ = β/4:

    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> chi0 = ir.bubble(mesh, ir.Lattice(mesh, [[0.0]]).green(0.0))
    >>> chi0[mesh.n("B") == 0].real.round(8)
    array([[[2.5]]])
    """

def screened_interaction(
    mesh: Mesh,
    chi0: ArrayLike,
    u: ArrayLike | Sequence[tuple[float, ArrayLike]],
    second_order: ArrayLike | Sequence[tuple[float, ArrayLike]] = (),
    limit: float | None = None,
    out: NDArray[Any] | None = None,
) -> tuple[_Values, float]:
    """The dynamic part W − u of the screened interaction W = (1 − uχ₀)⁻¹u, and the Stoner factor.

    Parameters
    ----------
    mesh : Mesh
        That of `chi0`.
    chi0 : array_like, shape (bosonic frequencies, k axes..., n, n)
        As `bubble` gives it.
    u : array_like, or list of (weight, array_like)
        An n × n matrix, one for each momentum, or a number for that multiple of the identity. A
        list gives the weighted sum over its channels: GW is `[(0.5, -2 * v)]`, and FLEX is
        `[(1.5, us), (0.5, -uc)]`.
    second_order : list of (weight, array_like)
        Each adds weight · uχ₀u. FLEX needs `[(-0.75, us), (-0.25, uc)]`.
    limit : float, optional
        If the Stoner factor is above it, every u is scaled down to meet it. This lets a loop start
        beyond an instability. Check that the factor ends below the limit.
    out : ndarray, optional
        Receives the result, and may be `chi0`. After an error its values are unspecified.

    Returns
    -------
    w : ndarray, with the shape of `chi0`
    stoner : float
        The largest eigenvalue of any uχ₀(q, 0) before scaling, or 0 if none is positive.

    Warns
    -----
    AccuracyWarning
        If the Stoner factor is 1 or more, and there is no `limit`.

    Examples
    --------
    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> chi0 = ir.bubble(mesh, ir.Lattice(mesh, [[0.0]]).green(0.0))
    >>> w, stoner = ir.screened_interaction(mesh, chi0, 0.2)
    >>> round(stoner, 8)
    0.5
    """

def exchange(
    mesh: Mesh, w: ArrayLike, g: ArrayLike, channel: str = "ph", out: NDArray[Any] | None = None
) -> _Values:
    """The self-energy Σ(k, iω) of one interaction line W and one Green's function.

    With S for T/N times the sum over q and all bosonic frequencies:

    - "ph": Σ_bd(k) = S W[ab, cd](q) G_ac(k − q), as in GW and FLEX.
    - "pp": Σ_ca(k) = S W[ab, cd](q) G_bd(q − k), as with a T-matrix.
    - "anomalous": Σ_bc(k) = S W[ab, cd](q) F_ad(k − q), as in Eliashberg's equation.

    Parameters
    ----------
    mesh : Mesh
        Its window must hold the sums of an energy of W and one of G.
    w : array_like, shape (bosonic frequencies, k axes..., d², d²)
        Or with d × d matrices, for an interaction of densities. It must hold no constant: add the
        Hartree and Fock terms yourself.
    g : array_like, shape (fermionic frequencies, k axes..., d, d)
        G, or the anomalous F, on the whole zone with k_j = 2πj/N.
    channel : str
        "ph", "pp" or "anomalous".
    out : ndarray, optional
        Receives the result, and may be `g`.

    Returns
    -------
    ndarray, with the shape of `g`

    Examples
    --------
    The second order of the Hubbard atom is Σ = U²/(4iω):

    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> g = ir.Lattice(mesh, [[0.0]]).green(0.0)
    >>> np.allclose(ir.exchange(mesh, 3**2 * ir.bubble(mesh, g), g), 3**2 / 4 * g)
    True
    """

class Mixer:
    """Speeds up a self-consistent loop x = F(x) by Anderson's method, also known as DIIS.

    Of the last steps it takes the combination with the least residual F(x) − x. The coefficients
    are real, so x keeps symmetries such as Σ(−iω) = Σ(iω)†. It holds 2 (depth + 1) copies of x,
    and a pickle keeps them.

    Parameters
    ----------
    depth : int
        How many earlier steps take part. With 0 this is plain mixing.
    damping : float
        The share of the new values in each step.

    Examples
    --------
    >>> mixer, x = ir.Mixer(), 0.0
    >>> for _ in range(20):
    ...     x = mixer.step(x, np.cos(x))
    >>> print(round(x, 8))
    0.73908513
    """

    def __init__(self, depth: int = 6, damping: float = 0.7) -> None: ...
    @property
    def depth(self) -> int:
        """How many earlier steps take part."""

    @property
    def damping(self) -> float:
        """The share of the new values in each step."""

    def step(self, x: ArrayLike, new: ArrayLike, out: NDArray[Any] | None = None) -> _Values:
        """The next x.

        Parameters
        ----------
        x : array_like
            What went into this iteration. It broadcasts to `new`, so a loop may start from 0.
        new : array_like
            What came out of it, F(x). All steps must have one shape.
        out : ndarray, optional
            Receives the result, and may be `x` or `new`.

        Returns
        -------
        ndarray, with the shape of `new`
            Real if both arguments are.
        """

    def reset(self) -> None:
        """Forgets the earlier steps. Call it when the equation changes, as with the temperature."""

@final
class FitResult:
    """What `fit` found.

    An error is complex where its value is: its parts are the standard errors of the real and the
    imaginary part.

    Examples
    --------
    Most methods give a value and its error. Here −G(β⁻) is the occupation, which is 0.37407
    without the noise:

    >>> result = ir.read("data/examples/gtau.dat").fit()
    >>> value, error = result.at_tau(result.basis.beta)
    >>> print(f"{-value:.4f} ± {error:.4f}", result.doubts)
    0.3740 ± 0.0001 []
    """
    @property
    def basis(self) -> FiniteTempBasis:
        """The basis of the fit."""
    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the components."""
    @property
    def is_complex(self) -> bool:
        """Whether G(τ) of any component is complex."""
    @property
    def names(self) -> list[str]:
        """The name of each component, if `labelled` gave any."""
    @property
    def assumptions(self) -> list[str]:
        """What was inferred in reading the data."""
    @property
    def warnings(self) -> list[str]:
        """Each of `doubts` in words."""
    @property
    def doubts(self) -> list[Doubt]:
        """Reasons not to trust the fit. The severe ones were issued as warnings too."""
    @property
    def is_matrix(self) -> bool:
        """Whether the components were declared to be matrices."""
    @property
    def coefficients(self) -> _Values:
        """G_l, without a constant that was found beside the basis."""
    @property
    def covariance(self) -> _Values:
        """The covariance of G_l, with l and l′ after the components."""
    @property
    def chi2(self) -> _Values:
        """For each component, the sum of squared residuals over errors. Compare it with `dof`."""
    @property
    def dof(self) -> _Values:
        """For each component, the real measurements less the parameters that they determine."""
    @property
    def noise(self) -> _Values:
        """For each component, the typical standard error of one measurement."""
    def at_tau(self, tau: ArrayLike) -> tuple[_Values, _Values]:
        """G(τ) at any times.

        Parameters
        ----------
        tau : array_like
            Times in [−β, β]; 0.0 is 0⁺, -0.0 is 0⁻ and β is β⁻.

        Returns
        -------
        values : ndarray
            The axes of `tau` stand where the points of the data did.
        errors : ndarray
            Their standard errors.
        """
    def at_matsubara(self, n: ArrayLike) -> tuple[_Values, _Values]:
        """G(iω_n) at any frequencies, with the constant.

        Parameters
        ----------
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons.

        Returns
        -------
        values : ndarray
            The axes of `n` stand where the points of the data did.
        errors : ndarray
            Their standard errors.

        Examples
        --------
        A level at zero has G(τ) = −1/2. At β = π its G(iω_n) is −i/(2n + 1):

        >>> tau = np.linspace(0, np.pi, 201)
        >>> g = -0.5 + 1e-4 * np.random.default_rng(0).normal(size=201)
        >>> result = ir.Data.in_tau(g, tau, beta=np.pi, statistics="F", errors=1e-4).fit()
        >>> values, errors = result.at_matsubara([0, 1, 2])
        >>> print(values.imag.round(3), errors.imag.max() < 1e-4)
        [-1.    -0.333 -0.2  ] True
        """
    def constant(self) -> tuple[_Values, _Values]:
        """The limit at infinite frequency.

        Returns
        -------
        values : ndarray
            One for each component; zero where the fit found none.
        errors : ndarray
            Their standard errors.
        """
    def norm(self) -> tuple[_Values, _Values]:
        """The coefficient of 1/(iω), which is the weight of the spectrum.

        Returns
        -------
        values : ndarray
            One for each component.
        errors : ndarray
            Their standard errors.
        """
    @property
    def warning_codes(self) -> list[str]:
        """A word for each of `warnings` that stays the same from release to release."""
    def self_energy(
        self,
        g0: _Bare | None = None,
        matrix: bool | None = None,
        *,
        delta: _Bare | None = None,
        level: ArrayLike | None = None,
    ) -> SelfEnergy:
        """Σ = G₀⁻¹ − G⁻¹, where this is the fit of G.

        Fit G with its first three `moments`, or the tail of Σ is noise. For Monte Carlo data,
        `self_energies` does better, and needs no moments.

        Parameters
        ----------
        g0 : callable, FitResult, Data or Gf, optional
            G₀(iω_n) for an array of n ≥ 0, with the points first; or its values or a fit of them,
            whose errors then count too. Its components must be as many as those of G. A function is
            evaluated here, and never again.
        matrix : bool, optional
            Whether the last two axes are a matrix. By default they are if the data said so, or else
            if they are square.
        delta : callable, FitResult, Data or Gf, optional
            In the place of `g0`, the hybridisation in G₀⁻¹ = iω_n − level − Δ(iω_n).
        level : array_like, optional
            The impurity's level, counted from μ: a number, or one for each component.

        Returns
        -------
        SelfEnergy
            Read its `doubts`.

        Examples
        --------
        >>> tau = np.linspace(0, 10, 201)
        >>> g = -0.5 * np.cosh(tau - 5) / np.cosh(5)  # the atom at U = 2
        >>> result = ir.fit(ir.FiniteTempBasis("F", 10, 4), g, tau, moments=[1, 0, 1])
        >>> sigma = result.self_energy(lambda n: 1 / (1j * np.pi * (2 * n + 1) / 10 + 1))
        >>> print(round(sigma.constant()[0], 5))
        1.0
        """
    def data(self, n: ArrayLike) -> Data:
        """The fit at these frequencies as a `Data`, with the covariance between them.

        Parameters
        ----------
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons. Both signs
            are needed where G(τ) is complex, unless it is a matrix.

        Returns
        -------
        Data
            The points come first, and then `shape`.
        """
    def save(self, file_name: _Path) -> None:
        """Writes it to an HDF5 file, for `load_fit`. The file's other contents are kept.

        Parameters
        ----------
        file_name : path
            The file.

        Raises
        ------
        OSError
            If the file is open for writing elsewhere, or cannot be written. It is then unchanged.
        """
    def labelled(self, names: Sequence[str], assumptions: Sequence[str] = ()) -> FitResult:
        """A copy with names and notes, which are stored with it.

        Parameters
        ----------
        names : sequence of str
            One for each component.
        assumptions : sequence of str, optional
            Any notes.

        Returns
        -------
        FitResult
        """
    @staticmethod
    def concatenate(results: Iterable[FitResult]) -> FitResult:
        """The components of several fits, along one axis.

        Parameters
        ----------
        results : iterable of FitResult
            All in the same basis.

        Returns
        -------
        FitResult
        """

@final
class SelfEnergy:
    """A self-energy with its errors, from `self_energies`, a `Measurement` or a `FitResult`.

    It holds its own copy of G₀, and cannot be changed. Errors are carried through to first order.
    They are complex as those of a `FitResult` are.

    Examples
    --------
    One orbital with U = 3. The constant of Σ is the Hartree term: U times the density of the
    other spin, which is about 0.46. A single run gives only a lower bound of the errors:

    >>> sigma = ir.self_energies("data/examples/cthyb/one_orbital_0.h5")["up"]
    >>> value, error = sigma.constant()
    >>> print(value.real.round(1), sigma.warning_codes)
    [[1.4]] ['lower_bound']
    """
    @property
    def beta(self) -> float:
        """The inverse temperature."""
    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the components."""
    @property
    def is_matrix(self) -> bool:
        """Whether the last two axes of `shape` are inverted as a matrix."""
    @property
    def warnings(self) -> list[str]:
        """Each of `doubts` in words."""
    @property
    def doubts(self) -> list[Doubt]:
        """Reasons not to trust it, beside those of the fits."""
    @property
    def warning_codes(self) -> list[str]:
        """A word for each of `warnings` that stays the same from release to release."""
    def at_matsubara(self, n: ArrayLike) -> tuple[_Values, _Values]:
        """Σ(iω_n) at any frequencies, with its constant.

        Parameters
        ----------
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons.

        Returns
        -------
        values : ndarray
            The axes of `n`, and then `shape`.
        errors : ndarray
            Their standard errors.

        Examples
        --------
        Im Σ is negative, and at high frequencies only the constant is left:

        >>> sigma = ir.self_energies("data/examples/cthyb/one_orbital_0.h5")["up"]
        >>> values, errors = sigma.at_matsubara([0, 1000])
        >>> print(round(values[0, 0, 0].imag, 1), round(values[1, 0, 0].real, 1))
        -0.3 1.4
        """
    def constant(self) -> tuple[_Values, _Values]:
        """The limit at infinite frequency, which holds the Hartree term.

        Returns
        -------
        values : ndarray
            Real for scalars, and Hermitian for matrices.
        errors : ndarray
            Their standard errors.
        """
    def quasiparticle_weight(self, extrapolate: bool = False) -> tuple[_Values, _Values]:
        """Z = 1/(1 − Im Σ(iω₀)/ω₀). Im of a matrix is its anti-Hermitian part.

        Parameters
        ----------
        extrapolate : bool, optional
            Takes the slope at zero of the parabola through the lowest three frequencies. The errors
            then include that of the extrapolation, as the next two degrees show it.

        Returns
        -------
        values : ndarray
            Real for scalars, and Hermitian for matrices.
        errors : ndarray
            Their standard errors.

        Warns
        -----
        AccuracyWarning
            If the temperature is too high for an extrapolation.

        Examples
        --------
        1/Z is the factor by which the interaction makes the electrons heavier:

        >>> sigma = ir.self_energies("data/examples/cthyb/one_orbital_0.h5")["up"]
        >>> z, error = sigma.quasiparticle_weight()
        >>> print(z.real.round(2))
        [[0.35]]
        >>> values, errors = sigma.at_matsubara(0)
        >>> np.allclose(z, 1 / (1 - values.imag / (np.pi / sigma.beta)))
        True
        """
    def scattering_rate(self) -> tuple[_Values, _Values]:
        """−Im Σ at zero frequency, from the parabola through the lowest three frequencies.

        Z times this is the half width of a quasiparticle's peak.

        Returns
        -------
        values : ndarray
            Never negative for scalars, and positive semidefinite for matrices.
        errors : ndarray
            Their standard errors, which include that of the extrapolation.

        Warns
        -----
        AccuracyWarning
            If the temperature is too high for an extrapolation.
        """
    def density(self) -> tuple[_Values, _Values]:
        """The density matrix of G = (G₀⁻¹ − Σ)⁻¹, which is G_ij(τ = 0⁻) = ⟨c_j† c_i⟩.

        Returns
        -------
        values : ndarray
            Real for scalars, and Hermitian for matrices.
        errors : ndarray
            Their standard errors.
        """
    def interaction_energy(self) -> tuple[_Values, _Values]:
        """This block's part of the interaction energy, (T/2) Σ_n exp(iω_n 0⁺) Tr ΣG.

        That is the formula of Galitskii and Migdal. The whole energy is the sum over all blocks.

        Returns
        -------
        value : float or ndarray
            One number for each matrix, or for each separate function.
        error : float or ndarray
            Its standard error.
        """
    def spectrum(self, **options: Any) -> Spectrum:
        """The continuation to real frequencies, by maximum entropy.

        Parameters
        ----------
        **options
            As `Data.spectrum` takes them.

        Returns
        -------
        Spectrum
            Its `density` is −Im Σ(ω)/π, and its `green(z)` is Σ(z) with the constant.
        """
    def fill(self, gf: Any) -> None:
        """Writes Σ into a `Gf` of TRIQS, at the frequencies of its mesh.

        Parameters
        ----------
        gf : Gf
            One block, on a `MeshImFreq` or a `MeshDLRImFreq` with the same β.
        """
    def data(self, n: ArrayLike) -> Data:
        """Σ at these frequencies as a `Data`, with the covariance between them.

        Parameters
        ----------
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons. Both signs
            are needed where G(τ) is complex, unless it is a matrix.

        Returns
        -------
        Data
            The points come first, and then `shape`.
        """
    def save(self, file_name: _Path) -> None:
        """Writes it to an HDF5 file, for `load_self_energy`. The file's other contents are kept.

        Parameters
        ----------
        file_name : path
            The file.

        Raises
        ------
        OSError
            If the file is open for writing elsewhere, or cannot be written. It is then unchanged.
        """

class Measurement:
    """Monte Carlo measurement in bins: G_l = Σ weight U_l(τ) / Σ normalisation.

    It keeps at most 128 bins, by merging neighbours. Its pickle is a checkpoint, and holds little
    but the sums.

    Parameters
    ----------
    basis : FiniteTempBasis
        The basis, which sets the statistics, β and wmax.
    shape : tuple of int, optional
        The components, such as (orbitals, orbitals).

    Examples
    --------
    >>> measurement = ir.Measurement(ir.FiniteTempBasis("F", 10, 4, 1e-10))
    >>> for tau in np.random.default_rng(0).uniform(0, 10, (32, 1000)):
    ...     measurement.add(tau, -0.5)
    ...     measurement.close_bin(len(tau) / 10)
    >>> value, error = measurement.fit(moments=[1]).at_tau(5.0)
    >>> print(abs(value + 0.5) < 3 * error)
    True
    """
    def __init__(self, basis: FiniteTempBasis, shape: int | Sequence[int] = ()) -> None: ...
    @property
    def basis(self) -> FiniteTempBasis:
        """The basis that is measured in."""
    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the components."""
    @property
    def count(self) -> int:
        """The number of samples."""
    @property
    def bins(self) -> int:
        """The number of closed bins that are kept."""
    def add(self, tau: ArrayLike, weight: ArrayLike, index: int | tuple[int, ...] = ()) -> None:
        """Adds one sample, or an array of them, to one component of the open bin.

        Parameters
        ----------
        tau : array_like
            Times in [−β, β]; 0.0 is 0⁺, -0.0 is 0⁻ and β is β⁻.
        weight : array_like
            Real or complex: one number, or one for each time. It includes the sign.
        index : int or tuple of int, optional
            The component.
        """
    def close_bin(self, normalisation: float, tail: Sequence[ArrayLike] | None = None) -> None:
        """Ends the open bin. Make bins longer than the autocorrelation time.

        Parameters
        ----------
        normalisation : float
            What its sums must be divided by to give G_l: as a rule the sum of the signs, times any
            factor that the weights leave out.
        tail : sequence, optional
            For `self_energy`: Σ(∞) and Σ₁ in Σ ~ Σ(∞) + Σ₁/(iω), as this bin alone gives them. Give
            it for every bin, or for none.
        """
    def merge(self, other: Measurement) -> None:
        """Appends the closed bins of an independent run, and adds its open bin to this one.

        Parameters
        ----------
        other : Measurement
            With the same basis and shape. If it shares bins with this one, that warns.
        """
    def fit(
        self,
        moments: Sequence[ArrayLike | None] | NDArray[Any] | None = None,
        hermitian: bool = False,
        *,
        matrix: bool | None = None,
    ) -> FitResult:
        """The fit of the closed bins, with the errors of the jackknife.

        Parameters
        ----------
        moments : sequence, optional
            As `fit` takes them.
        hermitian : bool, optional
            The older spelling of `matrix`.
        matrix : bool, optional
            Whether the last two axes of `shape` are a matrix.

        Returns
        -------
        FitResult
            With the points first, and then `shape`.
        """
    def self_energy(
        self,
        g0: _Bare | None = None,
        *,
        delta: _Bare | None = None,
        level: ArrayLike | None = None,
    ) -> SelfEnergy:
        """The causal Σ that best explains the closed bins, which are of one scalar or one matrix.

        The method is that of `self_energies`. The noise of any `tail` that the bins were given
        counts together with that of G.

        Parameters
        ----------
        g0, delta, level
            As `FitResult.self_energy` takes them. They are taken as exact.

        Returns
        -------
        SelfEnergy
            Read its `doubts`.
        """
    def data(self, matrix: bool = False) -> Data:
        """The closed bins as a `Data`, at the sampling times of the basis.

        Parameters
        ----------
        matrix : bool, optional
            Whether the last two axes of `shape` are a matrix.

        Returns
        -------
        Data
            The times come first, then `shape`, and then the jackknife's pseudo-values as bins.
        """

def fit(
    basis: FiniteTempBasis,
    values: ArrayLike,
    tau: ArrayLike | None = None,
    *,
    n: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    norm: ArrayLike | None = None,
    axis: int = 0,
    bin_axis: int | None = None,
    constant: bool | ArrayLike | None = None,
    real: bool | None = None,
    symmetric: bool | None = None,
    moments: Sequence[ArrayLike | None] | NDArray[Any] | None = None,
    hermitian: bool = False,
    legendre: bool = False,
    errors: ArrayLike | None = None,
    matrix: bool | None = None,
) -> FitResult:
    """Fits noisy values in τ or in frequency, with error bars.

    The fit is regularised by a smooth prior on the spectrum, whose scale the data choose.

    Parameters
    ----------
    basis : FiniteTempBasis
        The basis, which sets the statistics, β and wmax.
    values : array_like
        Real or complex, with the points on `axis`. Other axes are components, each fitted on its
        own.
    tau : array_like, optional
        The times of the values, in any order. Give this, `n` or `legendre`.
    n : array_like of int, optional
        Their Matsubara indices.
    sigma : array_like, optional
        The older spelling of `errors`.
    covariance : array_like, optional
        N × N, or 2N × 2N for the real and then the imaginary parts. It may be singular.
    norm : array_like, optional
        Holds the coefficient of 1/(iω) exactly: a number, or one for each component.
    axis : int, optional
        The axis of the points.
    bin_axis : int, optional
        The axis of independent bins, whose mean is fitted.
    constant : bool, float or array_like, optional
        Whether data in frequency hold a constant, or its known value. By default the data decide.
    real : bool, optional
        Whether G(τ) is real. By default the data decide.
    symmetric : bool, optional
        Whether G(β − τ) = G(τ). By default the data decide.
    moments : sequence, optional
        c_1, c_2 and so on in G ~ Σ_k c_k / (iω)^k, held exactly. Each is given as `norm` is, or is
        None if unknown.
    hermitian : bool, optional
        The older spelling of `matrix`.
    legendre : bool, optional
        The values are Legendre coefficients from l = 0 on, in TRIQS's normalisation.
    errors : array_like, optional
        Standard errors: one number, one for each point, or one for each value. Give at most one of
        `errors`, `covariance` and `bin_axis`; with none, the noise is estimated.
    matrix : bool, optional
        The last two axes of the components are a matrix with G(−iω) = G(iω)†. A number for a moment
        or the constant is then that multiple of the identity.

    Returns
    -------
    FitResult
        Read its `doubts`.

    Examples
    --------
    >>> tau = np.linspace(0, 10, 201)
    >>> values = -0.5 + 1e-3 * np.random.default_rng(0).normal(size=201)
    >>> result = ir.fit(ir.FiniteTempBasis("F", 10, 4), values, tau, errors=1e-3)
    >>> value, error = result.at_tau(5.0)
    >>> print(abs(value + 0.5) < 3 * error < 1e-3)
    True
    """

def suggest_wmax(
    statistics: str,
    beta: float,
    values: ArrayLike,
    tau: ArrayLike | None = None,
    *,
    n: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    norm: ArrayLike | None = None,
    axis: int = 0,
    bin_axis: int | None = None,
    constant: bool | ArrayLike | None = None,
    real: bool | None = None,
    symmetric: bool | None = None,
    moments: Sequence[ArrayLike | None] | NDArray[Any] | None = None,
    hermitian: bool = False,
    legendre: bool = False,
    errors: ArrayLike | None = None,
    matrix: bool | None = None,
) -> float:
    """A round wmax that holds the spectrum of noisy data. The keywords are those of `fit`.

    Parameters
    ----------
    statistics : str
        "F" for fermions or "B" for bosons.
    beta : float
        The inverse temperature.
    values : array_like
        Real or complex, with the points on `axis`. Other axes are components, each fitted on its
        own.
    tau : array_like, optional
        The times of the values, in any order. Give this, `n` or `legendre`.
    n : array_like of int, optional
        Their Matsubara indices.
    sigma : array_like, optional
        The older spelling of `errors`.
    covariance : array_like, optional
        N × N, or 2N × 2N for the real and then the imaginary parts. It may be singular.
    norm : array_like, optional
        Holds the coefficient of 1/(iω) exactly: a number, or one for each component.
    axis : int, optional
        The axis of the points.
    bin_axis : int, optional
        The axis of independent bins, whose mean is fitted.
    constant : bool, float or array_like, optional
        Whether data in frequency hold a constant, or its known value. By default the data decide.
    real : bool, optional
        Whether G(τ) is real. By default the data decide.
    symmetric : bool, optional
        Whether G(β − τ) = G(τ). By default the data decide.
    moments : sequence, optional
        c_1, c_2 and so on in G ~ Σ_k c_k / (iω)^k, held exactly. Each is given as `norm` is, or is
        None if unknown.
    hermitian : bool, optional
        The older spelling of `matrix`.
    legendre : bool, optional
        The values are Legendre coefficients from l = 0 on, in TRIQS's normalisation.
    errors : array_like, optional
        Standard errors: one number, one for each point, or one for each value. Give at most one of
        `errors`, `covariance` and `bin_axis`; with none, the noise is estimated.
    matrix : bool, optional
        The last two axes of the components are a matrix with G(−iω) = G(iω)†. A number for a moment
        or the constant is then that multiple of the identity.

    Returns
    -------
    float

    Examples
    --------
    The spectrum of these data ends at 1.2. `Data.fit` finds such a window by itself.

    >>> tau, values, errors = np.loadtxt("data/examples/gtau.dat", unpack=True)
    >>> ir.suggest_wmax("F", 20, values, tau, errors=errors)
    2.0
    """

def save_fit(result: FitResult, file_name: _Path) -> None:
    """Writes a fit result to an HDF5 file. It replaces an earlier result there, and keeps all else.

    Parameters
    ----------
    result : FitResult
        What `fit` gave.
    file_name : path
        The file.

    Raises
    ------
    OSError
        If the file is open for writing elsewhere, or cannot be written. It is then unchanged.

    Examples
    --------
    >>> result = ir.read("data/examples/gtau.dat").fit()
    >>> ir.save_fit(result, "fit.h5")  # the same as result.save("fit.h5")
    >>> np.array_equal(ir.load_fit("fit.h5").coefficients, result.coefficients)
    True
    """

def load_fit(file_name: _Path) -> FitResult:
    """Reads the result that `FitResult.save` or `irbasis-ext fit -o` wrote.

    Parameters
    ----------
    file_name : path
        The file.

    Returns
    -------
    FitResult

    Raises
    ------
    FormatError
        If the file is damaged, or holds no result.

    Examples
    --------
    >>> ir.read("data/examples/gtau.dat").fit().save("fit.h5")
    >>> weight, error = ir.load_fit("fit.h5").norm()
    >>> print(weight.round(2))
    1.0
    """

def load_self_energy(file_name: _Path) -> SelfEnergy:
    """Reads what `SelfEnergy.save` wrote.

    Parameters
    ----------
    file_name : path
        The file.

    Returns
    -------
    SelfEnergy

    Raises
    ------
    FormatError
        If the file is damaged, or holds no self-energy.

    Examples
    --------
    >>> sigma = ir.self_energies("data/examples/cthyb/one_orbital_0.h5")["up"]
    >>> sigma.save("sigma.h5")
    >>> np.allclose(ir.load_self_energy("sigma.h5").at_matsubara(0), sigma.at_matsubara(0))
    True
    """

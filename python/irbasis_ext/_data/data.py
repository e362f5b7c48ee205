"""`Data`: measured values, with all that is known of their grid and their noise."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arguments import Array, flag, instance, positive, statistics_letter
from .._base.doubts import Doubt, Doubted, doubt, from_rows, to_rows
from .._base.errors import ArgumentError
from .._base.frequencies import matsubara_frequencies
from .._base.frozen import Frozen, Members
from . import blocks, fitting, members
from .summary import Summary, summaries

if TYPE_CHECKING:
    from ..continuation import Bath, Poles, Spectrum

Moments = Sequence[ArrayLike | None]


def known(**keywords: Any) -> dict[str, Any]:
    """Those that were given."""
    return {name: value for name, value in keywords.items() if value is not None}


def has_one_sign(n: Array, statistics: str) -> bool:
    omega = matsubara_frequencies(statistics, 1, n)
    return bool(np.all(omega >= 0) or np.all(omega <= 0))


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Data(Frozen, Doubted):
    """Measured functions on one grid.

    Make it with `in_tau`, `in_frequency`, `in_legendre` or `on_mesh`, or `read` it from a file. It
    keeps copies of the arrays, and cannot be changed. The plain constructor takes the attributes.

    Attributes
    ----------
    beta : float
        The inverse temperature.
    statistics : str
        "F" or "B".
    values : ndarray
        The points come first, then the components in `shape`, and then any bins.
    names : tuple of str
        One for each component, in row-major order.
    tau, n : ndarray or None
        The times, or the Matsubara indices.
    sigma : ndarray or None
        The older spelling of `errors`.
    covariance, bin_axis, symmetric
        As `irbasis_ext.fit` takes them, or None.
    assumptions : list of str
        All that the reader inferred.
    others : tuple of Data
        The functions of the file that are on another grid, or have another kind of error.
    legendre : bool
        Whether the values are Legendre coefficients. Both `tau` and `n` are then None.
    poles : ndarray or None
        The energies of a DLR, if the values are exact ones on its nodes.
    quantities : tuple of str
        For each component "G", "Sigma", "Delta", "chi" or "other", or "" if nothing says.
    elements : tuple
        For each component its row, its column and the size of its matrix, or None.
    norms : tuple
        For each component the weight that its layout fixes, or None. `fit` imposes it.
    doubts : list of Doubt
        Where two readings of the file remain, or the doubts of the result that gave the data.
    matrix : bool or None
        Whether the last two axes of `shape` are a matrix. It is None for the one list of
        components that `read` gives; `blocks` has the matrices of that.
    wmax : float or None
        A window that is known to hold the spectrum, as that of a mesh does.
    tails : dict of str to ndarray
        What a solver gave of high frequencies, for `self_energies`: Σ(∞) and Σ₁, or the impurity's
        level. The axes are the term, those of a matrix, and any bins.

    Examples
    --------
    >>> tau, values, errors = np.loadtxt("data/examples/gtau.dat", unpack=True)
    >>> data = ir.Data.in_tau(values, tau, beta=20, statistics="F", errors=errors)
    >>> print(round(data.fit().norm()[0], 2), round(data.spectrum().norm, 2))
    1.0 1.0
    """

    beta: float
    statistics: str
    values: Array
    names: tuple[str, ...]
    tau: Array | None
    n: Array | None
    sigma: Array | None
    covariance: Array | None
    bin_axis: int | None
    symmetric: bool | None
    assumptions: list[str]
    others: tuple[Data, ...]
    legendre: bool
    poles: Array | None
    quantities: tuple[str, ...]
    elements: tuple[members.Element, ...]
    norms: tuple[float | None, ...]
    doubts: list[Doubt]
    matrix: bool | None
    wmax: float | None
    tails: dict[str, Array]

    _stored = (
        "beta",
        "statistics",
        "values",
        "names",
        "tau",
        "n",
        "sigma",
        "covariance",
        "bin_axis",
        "symmetric",
        "assumptions",
        "others",
        "legendre",
        "poles",
        "quantities",
        "elements",
        "norms",
        "warnings",
        "doubts",
        "matrix",
        "wmax",
        "tails",
    )

    def __init__(
        self,
        beta: float,
        statistics: str,
        values: ArrayLike,
        names: str | Iterable[str] = "G",
        tau: ArrayLike | None = None,
        n: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        bin_axis: int | None = None,
        symmetric: bool | None = None,
        assumptions: Iterable[str] = (),
        others: Iterable[Data] = (),
        legendre: bool = False,
        poles: ArrayLike | None = None,
        quantities: Iterable[str] = (),
        elements: Iterable[members.Element] = (),
        norms: Iterable[float | None] = (),
        warnings: Iterable[str] | None = None,
        *,
        errors: ArrayLike | None = None,
        doubts: Iterable[Doubt] = (),
        matrix: bool | None = None,
        wmax: float | None = None,
        tails: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        own = vars(self)
        own["beta"] = positive("beta", beta)
        own["statistics"] = statistics_letter(statistics)
        own["values"], own["bin_axis"] = members.checked_values(values, bin_axis)
        points, shape = len(self.values), self.shape
        own["legendre"] = flag("legendre", legendre)
        own["tau"], own["n"] = members.checked_points(tau, n, self.legendre, self.beta, points)
        own["sigma"] = members.checked_errors(sigma if errors is None else errors, points, shape)
        own["covariance"] = members.checked_covariance(covariance, points, shape)
        if len(noise := known(errors=self.sigma, covariance=covariance, bin_axis=bin_axis)) > 1:
            raise ArgumentError(f"give one account of the noise, not {' and '.join(noise)}")
        own["symmetric"] = None if symmetric is None else bool(symmetric)
        own["poles"] = members.checked_poles(poles)
        own["wmax"] = None if wmax is None else positive("wmax", wmax)
        own["tails"] = members.checked_tails(tails or {})
        own["matrix"] = None if matrix is None else flag("matrix", matrix)
        count = math.prod(shape)
        if self.matrix:
            elements = members.elements_of(members.matrix_side(shape), count)
        own["names"] = members.checked_names(names, shape)
        own["quantities"] = members.for_each("quantities", quantities, count, "")
        own["elements"] = members.for_each("elements", elements, count, None)
        own["norms"] = members.for_each("norms", norms, count, None)
        own["assumptions"] = list(assumptions)
        own["others"] = tuple(instance("others", one, Data) for one in others)
        own["doubts"] = list(
            doubts if warnings is None else (doubt("reading", text) for text in warnings)
        )
        self.__post_init__()

    @classmethod
    def in_tau(
        cls,
        values: ArrayLike,
        tau: ArrayLike,
        beta: float,
        statistics: str,
        errors: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        bin_axis: int | None = None,
        matrix: bool = False,
        name: str = "G",
    ) -> Data:
        """Values in imaginary time.

        Parameters
        ----------
        values : array_like
            Real or complex, with the points first. Further axes are components, or bins.
        tau : array_like
            The times, in any order.
        beta : float
            The inverse temperature.
        statistics : str
            "F" for fermions or "B" for bosons.
        errors : array_like, optional
            Standard errors: one number, one for each point, or one for each value. Give at most one
            of `errors`, `covariance` and `bin_axis`; with none, the noise is estimated.
        covariance : array_like, optional
            N × N, or 2N × 2N for the real and then the imaginary parts. The axes of the components
            may stand before those.
        bin_axis : int, optional
            The axis of independent bins, whose mean is the measurement.
        matrix : bool, optional
            Whether the last two axes of the components are a matrix, with G(−iω) = G(iω)†.
        name : str, optional
            The label of the function in results and plots.

        Returns
        -------
        Data

        Examples
        --------
        A level at the energy 1, with noise. −G(β⁻) is its occupation, 1/(exp(β) + 1):

        >>> tau = np.linspace(0, 2, 101)
        >>> g = -np.exp(-tau) / (1 + np.exp(-2)) + 1e-4 * np.random.default_rng(0).normal(size=101)
        >>> data = ir.Data.in_tau(g, tau, beta=2, statistics="F", errors=1e-4)
        >>> value, error = data.fit().at_tau(2.0)
        >>> print(round(-value, 3))
        0.119
        """
        return cls(
            beta,
            statistics,
            values,
            name,
            tau=tau,
            errors=errors,
            covariance=covariance,
            bin_axis=bin_axis,
            matrix=flag("matrix", matrix),
        )

    @classmethod
    def in_frequency(
        cls,
        values: ArrayLike,
        n: ArrayLike,
        beta: float,
        statistics: str,
        errors: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        bin_axis: int | None = None,
        matrix: bool = False,
        name: str = "G",
    ) -> Data:
        """Values at Matsubara frequencies.

        Parameters
        ----------
        values : array_like
            With the points first. Further axes are components, or bins.
        n : array_like of int
            Matsubara indices, with ω_n = (2n + 1)π/β for fermions and 2nπ/β for bosons.
        beta, statistics, errors, covariance, bin_axis, matrix, name
            As `in_tau` takes them.

        Returns
        -------
        Data

        Examples
        --------
        A level at the energy 1 has G = 1/(iω − 1). −G(β⁻) is its occupation, 1/(exp(β) + 1):

        >>> n = np.arange(100)
        >>> iw = 1j * np.pi * (2 * n + 1) / 2
        >>> data = ir.Data.in_frequency(1 / (iw - 1), n, beta=2, statistics="F")
        >>> value, error = data.fit().at_tau(2.0)
        >>> print(round(-value, 3))
        0.119
        """
        return cls(
            beta,
            statistics,
            values,
            name,
            n=n,
            errors=errors,
            covariance=covariance,
            bin_axis=bin_axis,
            matrix=flag("matrix", matrix),
        )

    @classmethod
    def in_legendre(
        cls,
        values: ArrayLike,
        beta: float,
        statistics: str,
        errors: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        bin_axis: int | None = None,
        matrix: bool = False,
        name: str = "G",
    ) -> Data:
        """Legendre coefficients, G(τ) = Σ_l √(2l + 1) P_l(2τ/β − 1) G_l/β, as TRIQS has them.

        Parameters
        ----------
        values : array_like
            From l = 0 on, along the first axis. Further axes are components, or bins.
        beta, statistics, errors, covariance, bin_axis, matrix, name
            As `in_tau` takes them.

        Returns
        -------
        Data

        Examples
        --------
        A level at zero has G(τ) = −1/2, so G_0 = −β/2 and all other coefficients vanish:

        >>> gl = 1e-4 * np.random.default_rng(0).normal(size=30)  # noise
        >>> gl[0] -= 5
        >>> data = ir.Data.in_legendre(gl, beta=10, statistics="F", errors=1e-4)
        >>> value, error = data.fit().at_tau(5.0)
        >>> print(round(value, 3))
        -0.5
        """
        return cls(
            beta,
            statistics,
            values,
            name,
            legendre=True,
            errors=errors,
            covariance=covariance,
            bin_axis=bin_axis,
            matrix=flag("matrix", matrix),
        )

    @classmethod
    def on_mesh(
        cls,
        mesh: _core.Mesh,
        values_iw: ArrayLike,
        statistics: str,
        matrix: bool = False,
        name: str = "G",
    ) -> Data:
        """What a loop on a mesh has computed, to be continued or turned into a bath.

        Parameters
        ----------
        mesh : Mesh
            It gives β and the window.
        values_iw : array_like
            At `mesh.n(statistics)`, with the points first. They may hold a constant.
        statistics, matrix, name
            As `in_tau` takes them.

        Returns
        -------
        Data

        Examples
        --------
        The Hubbard atom at U = 2 has Σ = U/2 + U²/(4iω):

        >>> mesh = ir.Mesh(beta=10, wmax=4)
        >>> data = ir.Data.on_mesh(mesh, 1 + 1 / mesh.iw("F"), "F", name="Sigma")
        >>> value, error = data.fit().constant()
        >>> print(data.beta, data.wmax, round(value, 6))
        10.0 4.0 1.0
        """
        n = instance("mesh", mesh, _core.Mesh).n(statistics)
        if np.shape(values_iw)[:1] != n.shape:
            raise ArgumentError(
                f"values_iw has shape {np.shape(values_iw)}; it needs the {len(n)} frequencies of "
                f"mesh.n({statistics!r}) first"
            )
        return cls(
            mesh.beta,
            statistics,
            values_iw,
            name,
            n=n,
            matrix=flag("matrix", matrix),
            wmax=mesh.wmax,
        )

    @classmethod
    def _of_result(
        cls,
        basis: _core.FiniteTempBasis,
        side: int,
        doubts: list[Doubt],
        values: Array,
        names: Sequence[str] = (),
        quantity: str = "",
        is_complex: bool = False,
        **keywords: Any,
    ) -> Data:
        """For the `data` of the extension's results, whose components fill matrices of `side`."""
        shape = values.shape[1 : values.ndim - ("bin_axis" in keywords)]
        count = math.prod(shape)
        if side and shape[-2:] != (side, side):  # a list, as `read` gives
            keywords["elements"] = members.elements_of(side, count)
        else:
            keywords["matrix"] = side > 0
        if is_complex and not side and has_one_sign(keywords["n"], basis.statistics):
            raise ArgumentError(
                "n has one sign, which says nothing of the other where G(tau) is complex, as it is "
                "here; give both signs"
            )
        return cls(
            basis.beta,
            basis.statistics,
            values,
            names or quantity or "G",
            quantities=(quantity,) * count,
            doubts=doubts,
            wmax=basis.wmax,
            **keywords,
        )

    def _to_members(self) -> Members:
        tails = {name: tail.tolist() for name, tail in self.tails.items()}
        return super()._to_members() | {"doubts": to_rows(self.doubts), "tails": tails}

    def _from_members(self, stored: Members) -> None:
        own: Members = {"matrix": None, "wmax": None} | stored
        own["tails"] = members.checked_tails(own.get("tails", {}))
        texts = own.pop("warnings", [])
        own["doubts"] = (
            from_rows(own["doubts"])
            if "doubts" in own
            else [doubt("reading", text) for text in texts]
        )
        for name, default in (("quantities", ""), ("elements", None), ("norms", None)):
            own[name] = own.get(name) or (default,) * len(own["names"])
        super()._from_members(own)

    def __repr__(self) -> str:
        names = self.names if len(self.names) <= 16 else f"({self.names[0]!r}, ...)"
        return (
            f"Data({self.statistics!r}, beta={self.beta}, {len(self.values)} points in "
            f"{self.domain}, names={names}, {len(self.others)} others)"
        )

    @property
    def errors(self) -> Array | None:
        """The standard errors, for each point or for each value, if they were stated."""
        return self.sigma

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the components."""
        return self.values.shape[1 : self.values.ndim - (self.bin_axis is not None)]

    @property
    def domain(self) -> str:
        """What the points are: "tau", "n", or Legendre's "l"."""
        return "l" if self.legendre else "n" if self.tau is None else "tau"

    @property
    def matrix_shape(self) -> tuple[int, int] | None:
        """The shape (d, d) if the components are whole matrices of that size, and else None."""
        sides = {side for _, side in blocks.spans(self)}
        return (min(sides), min(sides)) if len(sides) == 1 and 0 not in sides else None

    def blocks(self) -> dict[str, Data]:
        """Each scalar or matrix, here and in `others`, with its own axes.

        Returns
        -------
        dict of str to Data
            By name, in the order of the components.

        Examples
        --------
        >>> blocks = ir.read("data/examples/cthyb/one_orbital_0.h5").blocks()
        >>> list(blocks)
        ['G_tau/down', 'G_tau/up', 'G0_iw/down', 'G0_iw/up']
        >>> blocks["G_tau/up"].values.shape  # the times, and a 1 × 1 matrix
        (2001, 1, 1)
        """
        return blocks.named_blocks(self)

    def component(self, index: int) -> Data:
        """One of the components alone.

        Parameters
        ----------
        index : int
            Its place in `names`.

        Returns
        -------
        Data
        """
        place = range(len(self.names))[index]
        return blocks.part(self, range(place, place + 1))

    def suggest_wmax(self) -> float:
        """A round wmax that holds the spectrum.

        Returns
        -------
        float
        """
        return fitting.suggest_wmax(self)

    def fit(
        self,
        wmax: float | _core.FiniteTempBasis | None = None,
        norm: ArrayLike | None = None,
        moments: Moments | None = None,
        constant: ArrayLike | None = None,
        symmetric: bool | None = None,
        *,
        basis: _core.FiniteTempBasis | None = None,
        **options: Any,
    ) -> _core.FitResult:
        """A smooth function through these values, with error bars.

        What is given of the function is held exactly. In a matrix, a number for `norm`, a moment or
        the constant is that multiple of the identity, and a (d, d) array serves each matrix.

        Parameters
        ----------
        wmax : float, optional
            The spectrum lies within ±wmax. By default the data decide.
        norm : array_like, optional
            The coefficient of 1/(iω), which is the weight of the spectrum.
        moments : sequence, optional
            c_1, c_2 and so on in G ~ Σ_k c_k / (iω)^k. None stands for one that is unknown.
        constant : bool or array_like, optional
            Whether data in frequency hold a constant, or its value. By default they decide.
        symmetric : bool, optional
            Whether G(β − τ) = G(τ). By default the data decide.
        basis : FiniteTempBasis, optional
            In the place of `wmax`, for another eps or an augmented basis.
        **options
            Further keywords of `irbasis_ext.fit`, such as `real`.

        Returns
        -------
        FitResult
            With the axes and the names of the data.

        Warns
        -----
        AccuracyWarning
            For each severe one of its `doubts`.

        Examples
        --------
        A level at zero has G(τ) = −1/2. The fit is more precise than any one point:

        >>> tau = np.linspace(0, 10, 201)
        >>> g = -0.5 + 1e-2 * np.random.default_rng(0).normal(size=201)
        >>> data = ir.Data.in_tau(g, tau, beta=10, statistics="F", errors=1e-2)
        >>> value, error = data.fit(norm=1).at_tau(5.0)
        >>> print(round(value, 2), error < 3e-3)
        -0.5 True
        """
        given = known(norm=norm, moments=moments, constant=constant, symmetric=symmetric)
        return fitting.fit(self, fitting.basis_for(self, wmax, basis), given | options)

    def summary(self, result: _core.FitResult) -> list[Summary]:
        """The weight, the occupation and Z of each component, as the command line prints them.

        Parameters
        ----------
        result : FitResult
            The fit of these data.

        Returns
        -------
        list of Summary
        """
        return summaries(self, result)

    def spectrum(
        self,
        wmax: float | None = None,
        norm: ArrayLike | None = None,
        moments: Moments | None = None,
        constant: ArrayLike | None = None,
        symmetric: bool | None = None,
        expect: str | None = None,
        **options: Any,
    ) -> Spectrum:
        """The spectrum of noisy values, by maximum entropy.

        Parameters
        ----------
        wmax, norm, moments, constant, symmetric : optional
            What is known of the function, as `fit` takes it.
        expect : str, optional
            "peak" or "gap", if you know that the spectrum has sharp peaks, or a gap around ω = 0.
        **options
            Further keywords of `irbasis_ext.continuation.spectrum`, such as `executor`. Whole
            matrices are continued as such, unless `matrix=False`.

        Returns
        -------
        Spectrum
            Its `density` has the axes of `values`, but a matrix always has two of its own.

        Examples
        --------
        These data come from a semicircle of weight 1 between −0.8 and 1.2. They fix integrals of
        the spectrum well, and its value at one frequency only roughly:

        >>> spectrum = ir.read("data/examples/gtau.dat").spectrum()
        >>> band = spectrum.omega[spectrum.density > 0.05]
        >>> print(round(spectrum.norm, 2), band[[0, -1]].round(1))
        1.0 [-0.8  1.2]
        """
        from . import continuing

        given = known(wmax=wmax, norm=norm, moments=moments, constant=constant, symmetric=symmetric)
        return continuing.spectrum(self, given | options | {"expect": expect})

    def fit_poles(
        self,
        wmax: float | None = None,
        norm: ArrayLike | None = None,
        moments: Moments | None = None,
        constant: ArrayLike | None = None,
        symmetric: bool | None = None,
    ) -> Poles:
        """The continuation of one precise scalar or matrix, as a sum of poles.

        Parameters
        ----------
        wmax, norm, moments, constant, symmetric : optional
            What is known of the function, as `fit` takes it. The poles then follow that fit, and
            so hold a moment as closely as they match it.

        Returns
        -------
        Poles
            Its weights are numbers, or matrices if the data are one.

        Examples
        --------
        >>> mesh = ir.Mesh(beta=10, wmax=4)
        >>> g = 0.3 / (mesh.iw("F") + 1.5) + 0.7 / (mesh.iw("F") - 0.5)
        >>> poles = ir.Data.on_mesh(mesh, g, "F").fit_poles()
        >>> print(poles.positions.round(4), poles.weights.round(4))
        [-1.5  0.5] [0.3 0.7]
        """
        from . import continuing

        return continuing.fit_poles(
            self, wmax, known(norm=norm, moments=moments, constant=constant, symmetric=symmetric)
        )

    def bath(
        self,
        sites: int | None = None,
        poles: int | None = None,
        eps: float | None = None,
        *,
        wmax: float | None = None,
        norm: ArrayLike | None = None,
        moments: Moments | None = None,
        constant: ArrayLike | None = None,
        symmetric: bool | None = None,
    ) -> Bath:
        """The causal bath that is nearest to one hybridisation, a scalar or a matrix.

        Give one of `sites`, `poles` and `eps`.

        Parameters
        ----------
        sites : int, optional
            The number of bath sites, each with one energy and one coupling to each orbital.
        poles : int, optional
            The number of energies, with weights of any rank.
        eps : float, optional
            Asks for the fewest poles whose relative error is at most this.
        wmax, norm, moments, constant, symmetric : optional
            What is known of the function, as `fit` takes it. The bath is the nearest to that fit;
            few sites cannot hold its moments as well.

        Returns
        -------
        Bath
            It leaves out any constant.

        Examples
        --------
        A site at the energy e with the coupling V gives Δ = V²/(iω − e):

        >>> mesh = ir.Mesh(beta=10, wmax=2)
        >>> delta = 0.3**2 / (mesh.iw("F") + 1) + 0.4**2 / (mesh.iw("F") - 0.5)
        >>> bath = ir.Data.on_mesh(mesh, delta, "F").bath(sites=2)
        >>> print(bath.energies.round(4), abs(bath.couplings).round(4))
        [-1.   0.5] [0.3 0.4]
        """
        from . import continuing

        given = known(norm=norm, moments=moments, constant=constant, symmetric=symmetric)
        return continuing.bath(self, wmax, given, known(sites=sites, poles=poles, eps=eps))

    def fit_all(
        self,
        wmax: float | None = None,
        eps: float = fitting.EPS,
        progress: Callable[[str], None] | None = None,
        **options: Any,
    ) -> list[tuple[Data, _core.FitResult]]:
        """Fits each matrix or single function, here and in `others`, as the command line does.

        Parameters
        ----------
        wmax : float, optional
            By default one that suits all functions with the same β and statistics.
        eps : float, optional
            The accuracy of the basis.
        progress : callable, optional
            Is told each step in words.
        **options
            As `fit` takes them.

        Returns
        -------
        list of (Data, FitResult)
        """
        return fitting.fit_all(self, wmax, eps, progress or (lambda _: None), options)


# Pickles then name the public module.
Data.__module__ = Summary.__module__ = "irbasis_ext"

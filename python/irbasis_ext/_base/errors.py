"""The exceptions of the package. Each is also what irbasis raised in its place."""


class ArgumentError(ValueError, RuntimeError):
    """An argument, or a data file, breaks a rule.

    Examples
    --------
    >>> try:
    ...     ir.Mesh(beta=-1, wmax=2)
    ... except ir.ArgumentError as error:  # ValueError catches it too
    ...     print(error)
    beta = -1.0 must be positive and finite, within [1e-50, 1e+50]
    """


class ArgumentTypeError(ArgumentError, TypeError):
    """An argument has the wrong type.

    Examples
    --------
    >>> try:
    ...     ir.Data.on_mesh(10, [1.0], "F")
    ... except ir.ArgumentTypeError as error:  # TypeError catches it too
    ...     print(error)
    mesh = 10 must be a Mesh
    """


class ArgumentIndexError(IndexError, RuntimeError):
    """An index is out of range.

    Examples
    --------
    >>> try:
    ...     ir.load("F", 1000).sl(72)  # there are 72 functions
    ... except ir.ArgumentIndexError as error:  # IndexError catches it too
    ...     print(error)
    l = 72 is outside [-72, 72)
    """


class FormatError(OSError, ValueError, RuntimeError):
    """A database, a fit result or a pickle is damaged, or is beyond the limits.

    Examples
    --------
    >>> ir.save(ir.load("F", 10), "basis.h5")
    >>> try:
    ...     ir.load_fit("basis.h5")
    ... except ir.FormatError as error:
    ...     print(error)
    basis.h5: 'fit_result' is missing, or is not a group
    """


class ConditioningWarning(UserWarning):
    """Sampling points cannot determine all coefficients.

    Examples
    --------
    Times that crowd near τ = 0 say nothing of the rest. A filter makes that an exception:

    >>> import warnings
    >>> basis = ir.FiniteTempBasis("F", beta=10, wmax=2)
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ir.ConditioningWarning)
    ...     try:
    ...         ir.TauSampling(basis, np.linspace(0, 1, basis.size))
    ...     except ir.ConditioningWarning:
    ...         print("choose other points")
    choose other points
    """


class AccuracyWarning(UserWarning):
    """A result may be wrong, for the reason in the message.

    Attributes
    ----------
    code : str
        A word that stays the same from release to release, such as "window". For all warnings of
        a continuation it is "spectrum".
    cause : str
        The code of the `Doubt` that it reports, such as "wmax". Where there is no such record, it
        equals `code`.

    Examples
    --------
    A level at the energy 5 lies outside wmax = 2. A filter makes that an exception:

    >>> import warnings
    >>> mesh = ir.Mesh(beta=10, wmax=2)
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ir.AccuracyWarning)
    ...     try:
    ...         mesh.to_tau(1 / (mesh.iw("F") - 5), "F")
    ...     except ir.AccuracyWarning as warning:
    ...         print(warning.code)
    window
    """

    code = ""
    cause = ""

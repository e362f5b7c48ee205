"""The result of `fit` as JSON, as a summary, and as a table on a grid."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np

from .._core import FitResult
from .._reading.data import Array, Data
from .._text import printable

Report = dict[str, Any]


def pair(z: complex) -> list[float]:
    return [float(z.real), float(z.imag)]


def describe(data: Data, result: FitResult) -> Report:
    """One component. Complex numbers are [re, im]."""
    basis = result.basis
    gl = result.coefficients
    entry: Report = {
        "name": data.names[0],
        "statistics": basis.statistics,
        "beta": basis.beta,
        "wmax": basis.wmax,
        "domain": "matsubara" if data.tau is None else "tau",
        "points": len(data.values),
    }
    ends, end_errors = result.at_tau([0.0, basis.beta])
    for key, (value, error) in {
        "giw0": result.at_matsubara(0),
        "gtau0": (ends[0], end_errors[0]),
        "norm": result.norm(),
        "constant": result.constant(),
    }.items():
        entry[key], entry[f"{key}_error"] = pair(complex(value)), pair(complex(error))
    is_fermionic = basis.statistics == "F"
    return entry | {
        "occupation": -float(ends[1].real) if is_fermionic else None,
        "occupation_error": float(end_errors[1].real) if is_fermionic else None,
        "chi2": float(result.chi2),
        "dof": float(result.dof),
        "noise": float(result.noise),
        "gl": [pair(z) for z in gl] if result.is_complex else gl.tolist(),
        "gl_error": np.sqrt(np.diagonal(result.covariance).real).tolist(),
        "warnings": result.warnings,
    }


def report_of(fits: list[tuple[Data, FitResult]]) -> Report:
    """The keys that differ between functions are those of the first at the top level."""
    components = [describe(data, result) for data, result in fits]
    by_warning: dict[str, list[str]] = {}
    for entry in components:
        for warning in entry["warnings"]:
            by_warning.setdefault(warning, []).append(entry["name"])
    return {key: components[0][key] for key in ("statistics", "beta", "wmax", "points")} | {
        "assumptions": fits[0][0].assumptions,
        "warnings": [
            f"{', '.join(names)}: {text}" if len(fits) > 1 else text
            for text, names in by_warning.items()
        ],
        "components": components,
    }


def measured(value: float, error: float) -> str:
    """As in 0.37822(13): the error is in units of the last digits."""
    if error <= 0:
        return f"{value + 0.0:.12g}"
    places = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    if not 0 < places <= 15:
        return f"{value:.12g}(+-{error:.1g})"
    return f"{round(value, places) + 0.0:.{places}f}({error * 10**places:.0f})"


def measured_pair(entry: Report, key: str) -> str:
    (real, imaginary), errors = entry[key], entry[f"{key}_error"]
    if imaginary == errors[1] == 0:
        return measured(real, errors[0])
    return (
        f"{measured(real, errors[0])} {'-' if imaginary < 0 else '+'} "
        f"{measured(abs(imaginary), errors[1])}i"
    )


def summary(report: Report) -> str:
    lines = []
    heading = None
    for entry in report["components"]:
        here = (
            f"{'Fermions' if entry['statistics'] == 'F' else 'Bosons'}, beta = {entry['beta']:g}, "
            f"wmax = {entry['wmax']:g}: {entry['points']} points in "
            f"{entry['domain'].replace('matsubara', 'frequency')}, "
            f"{len(entry['gl'])} basis functions"
        )
        lines += [here] * (here != heading)
        heading = here
        rows = {"G(iw_0)": measured_pair(entry, "giw0")}
        if any(entry["constant"]):
            rows["constant"] = measured_pair(entry, "constant")
        if entry["occupation"] is None:
            rows["G(tau = 0)"] = measured_pair(entry, "gtau0")
        else:
            rows["occupation"] = measured(entry["occupation"], entry["occupation_error"])
            rows["norm"] = measured_pair(entry, "norm")
        rows["chi2"] = (
            f"{entry['chi2']:.4g} for {entry['dof']:.0f} degrees of freedom; noise "
            f"{entry['noise']:.2g}"
        )
        lines += [f"  {entry['name']}", *(f"    {key:12}{text}" for key, text in rows.items())]
    for title in ("assumptions", "warnings"):
        lines += [f"{title.capitalize()}:"] * bool(report[title]) + [
            f"  - {text}" for text in report[title]
        ]
    return "\n".join(map(printable, lines))


def table_on(result: FitResult, in_tau: bool, points: Array) -> bytes:
    """Text that `read` takes again: the grid, then values and errors of each component."""
    basis = result.basis
    values, errors = result.at_tau(points) if in_tau else result.at_matsubara(points)
    zeta = int(basis.statistics == "F")
    columns = [points if in_tau else (2.0 * points + zeta) * np.pi / basis.beta]
    names = ["tau" if in_tau else "omega_n"]
    for k in range(values.shape[1]):
        if np.iscomplexobj(values):
            columns += [values[:, k].real, values[:, k].imag, errors[:, k].real, errors[:, k].imag]
            names += [f"{role}_{k + 1}" for role in ("re", "im", "re_err", "im_err")]
        else:
            columns += [values[:, k], errors[:, k]]
            names += [f"G_{k + 1}", f"err_{k + 1}"]
    header = [
        f"beta = {basis.beta!r}, {'fermions' if zeta else 'bosons'}; the errors are strongly "
        "correlated"
    ]
    header += [f"{k + 1}: {printable(name)}" for k, name in enumerate(result.names)] + [
        " ".join(names)
    ]
    text = io.StringIO()
    np.savetxt(text, np.column_stack(columns), fmt="% .16e", header="\n".join(header))
    return text.getvalue().encode(errors="backslashreplace")

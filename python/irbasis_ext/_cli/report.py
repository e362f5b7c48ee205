"""The result of `fit` as JSON and as a summary, and the notes that end every summary."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._base.doubts import Doubt, Doubted
from .._base.text import printable
from .._core import FitResult, SelfEnergy
from .._data.data import Data

Report = dict[str, Any]


def pair(z: complex) -> list[float]:
    return [float(z.real), float(z.imag)]


def by_message(doubts: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a name and a message, each message once, after all its names."""
    names: dict[str, list[str]] = {}
    for name, message in doubts:
        names.setdefault(message, []).append(name)
    return [f"{', '.join(own)}: {message}" for message, own in names.items()]


def beyond(doubts: Iterable[Doubt], *earlier: Doubted | FitResult | SelfEnergy) -> list[Doubt]:
    """Without those that were handed on from `earlier`, whose own are reported already."""
    known = tuple(one.message for source in earlier for one in source.doubts)
    return [one for one in doubts if not one.message.endswith(known)]


def describe(data: Data, result: FitResult) -> Iterator[Report]:
    """Each component. Complex numbers are [re, im]."""
    basis = result.basis
    flat = FitResult.concatenate([result])
    gl = flat.coefficients.T
    variances = np.diagonal(flat.covariance, axis1=1, axis2=2).real
    for k, one in enumerate(data.summary(result)):
        entry: Report = {
            "name": one.name,
            "statistics": basis.statistics,
            "beta": basis.beta,
            "wmax": basis.wmax,
            "domain": {"n": "matsubara", "l": "legendre"}.get(data.domain, "tau"),
            "points": len(data.values),
        }
        for key in ("giw0", "gtau0", "norm", "constant"):
            entry[key], entry[f"{key}_error"] = map(pair, getattr(one, key))
        entry["occupation"], entry["occupation_error"] = one.occupation or (None, None)
        entry |= {
            "chi2": float(flat.chi2[k]),
            "dof": float(flat.dof[k]),
            "noise": float(flat.noise[k]),
            "gl": [pair(z) for z in gl[k]] if gl[k].imag.any() else gl[k].real.tolist(),
            "gl_error": np.sqrt(variances[k]).tolist(),
            "quantity": one.quantity,
            "warnings": [doubt.message for doubt in one.doubts],
            "warning_codes": [doubt.code for doubt in one.doubts],
        }
        if one.quasiparticle_weight:
            entry["quasiparticle_weight"], entry["quasiparticle_weight_error"] = (
                one.quasiparticle_weight
            )
        yield entry


def report_of(fits: list[tuple[Data, FitResult]]) -> Report:
    """The keys that differ between functions are those of the first at the top level."""
    components = [entry for data, result in fits for entry in describe(data, result)]
    doubts = [
        (entry["name"], text)
        for entry in components
        for text in entry["warnings"]
        if text not in fits[0][0].warnings
    ]
    warnings = by_message(doubts) if len(components) > 1 else [text for _, text in doubts]
    notes = dict.fromkeys(note for _, result in fits for note in result.assumptions)
    return {key: components[0][key] for key in ("statistics", "beta", "wmax", "points")} | {
        "assumptions": list(notes),
        "warnings": fits[0][0].warnings + warnings,
        "components": components,
    }


def measured(value: float, error: float) -> str:
    """As in 0.37822(13): the error is in units of the last digits."""
    if error <= 0:
        return f"{value + 0.0:.12g}"
    places = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    if places <= 0:
        return f"{round(value, places) + 0.0:.12g}(+-{round(error, places):.12g})"
    if places > 15:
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
        if here != heading:
            lines.append(here)
        heading = here
        symbol = {"": "F", "other": "F"}.get(entry["quantity"], entry["quantity"])
        rows = {f"{symbol}(iw_0)": measured_pair(entry, "giw0")}
        if any(entry["constant"]):
            rows["constant"] = measured_pair(entry, "constant")
        if entry["occupation"] is None:
            rows["at tau = 0"] = measured_pair(entry, "gtau0")
        elif symbol == "G":
            rows["occupation"] = measured(entry["occupation"], entry["occupation_error"])
            rows["norm"] = measured_pair(entry, "norm")
        else:
            rows["weight"] = measured_pair(entry, "norm")
        if "quasiparticle_weight" in entry:
            rows["Z"] = measured(entry["quasiparticle_weight"], entry["quasiparticle_weight_error"])
        rows["chi2"] = (
            f"{entry['chi2']:.4g} for {entry['dof']:.0f} degrees of freedom; noise "
            f"{entry['noise']:.2g}"
        )
        lines += [f"  {entry['name']}", *(f"    {key:12}{text}" for key, text in rows.items())]
    for entry in report.get("self_energy", ()):
        labels = {"Sigma(iw_0)": "sigma_iw0", "constant": "constant", "Z": "quasiparticle_weight"}
        lines += [
            f"  Sigma of {entry['name']}",
            *(f"    {label:12}{measured_pair(entry, key)}" for label, key in labels.items()),
        ]
    return with_notes(lines, report)


def with_notes(lines: list[str], report: Report) -> str:
    for title in ("assumptions", "warnings"):
        if report[title]:
            lines = [*lines, f"{title.capitalize()}:", *(f"  - {text}" for text in report[title])]
    return "\n".join(map(printable, lines))

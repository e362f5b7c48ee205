"""Lines or a continuum? The choice between real p_k and complex ones in

    G(iω_n) = C + Σ_k W_k/(iω_n − p_k).

The misfit seldom tells. Real poles fit a continuum to the noise too, since they are then the nodes
of a Gauss quadrature, and complex poles fit lines that are closer than the data resolve. So the
choice weighs several signs, and says where they leave it open. The method is our own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base.arguments import Array
from ..._base.doubts import Doubt
from .least_squares import TINY, Fit, Problem, stacked

# All are fitted on the lines and the bands of `tests/run continuation kinds`.
FAILED_FIT = 30  # a kind is ruled out if it leaves this many times the noise
STRAINED_FIT = 4  # and is in doubt from this many times on
ROUNDING = 3e-12  # a band may leave this much of exact data, since its poles are ill-conditioned
CLEAR_ECONOMY = 0.65  # resolved lines have an economy of 0.5, and a band with a gap down to 0.67
SOME_ECONOMY = 0.8
NEAR_AXIS = 0.1  # a pole is sharp if its depth is below this share of its spacing,
STEADY_DEPTH = 100  # and below this many times its move when the fit gains or loses a pole
SHARP_SHARE = 0.5
CLIFF = 20  # the last line lowers the misfit this many times more than the usual pole does
ALIKE = 0.1  # spectra at this distance are as good as the same
SHAKY = 0.2
UNLIKE = 0.4
VAGUE_SHARE = 0.75  # most of a comb is vague, while the outer ones of many true lines may be so too
VAGUE = 0.15  # a line may be a band if it may have this width, as a share of its spacing


def spacings(positions: Array) -> Array:
    """The distance from each pole to the nearest other one. A lone pole has the whole window."""
    distances = np.abs(positions[:, None] - positions)
    np.fill_diagonal(distances, 2)
    nearest: Array = distances.min(axis=1)
    return nearest


def share_of_weight(fit: Fit, is_counted: Array) -> float:
    sizes = np.linalg.norm(fit.weights, axis=1)
    return float(sizes[is_counted].sum() / (sizes.sum() + TINY))


def sharp_share(fit: Fit, neighbours: list[Fit]) -> float:
    """The share of the weight in poles that may be lines.

    A lone Lorentzian is far from the other poles too, but all `neighbours` agree on its width.
    """
    depths = -fit.positions.imag
    is_sharp = depths < NEAR_AXIS * spacings(fit.positions)
    for other in neighbours:
        moves = np.abs(fit.positions[:, None] - other.positions).min(axis=1)
        is_sharp &= depths < STEADY_DEPTH * moves
    return share_of_weight(fit, is_sharp)


def vague_share(problem: Problem, lines: Fit, noise: float) -> float:
    """The share of the weight in real poles that may as well be bands.

    A band of the variance δ² adds W δ²/(z − p)³ to its pole. New weights and positions take up most
    of that, and δ can grow until the rest is as large as the noise.
    """
    p = lines.positions.real
    poles = 1 / (problem.z - p)
    free = np.linalg.qr(stacked(np.c_[poles, poles**2, problem.constant_column]))[0]
    added = stacked(poles**3)
    sizes = np.linalg.norm(lines.weights, axis=1)
    rests = sizes * np.linalg.norm(added - free @ (free.T @ added), axis=0)
    widths = np.sqrt(noise * np.sqrt(problem.data.size) / (rests + TINY))
    return share_of_weight(lines, widths > VAGUE * spacings(p))


def has_cliff(misfits: list[float]) -> bool:
    """Whether the misfit of 1, 2, ... real poles ends in a drop, as when the last line is found.

    That of a continuum falls by about the same factor with each pole.
    """
    least = np.minimum.accumulate([1, *misfits])
    gains = least[:-1] / least[1:]
    return bool(gains[-2:].max() > CLIFF * (np.median(gains[:-2]) if len(gains) > 2 else 1))


@dataclass(frozen=True)
class Evidence:
    line_parameters: int  # the real numbers in the positions of the real poles
    band_parameters: int
    noise: float  # as a share of the largest value
    line_misfit: float  # of the real poles, over the noise
    band_misfit: float  # of the complex ones, once none is above the axis
    is_band_positive: bool
    sharp_share: float
    has_cliff: bool
    vague_share: float
    spread: float  # the distance between the spectra of successive complex fits
    disagreement: float  # that between the spectra of the two kinds

    @property
    def economy(self) -> float:
        return self.line_parameters / self.band_parameters

    @property
    def may_be_band(self) -> bool:
        hints_at_lines = self.sharp_share > SHARP_SHARE or self.economy <= SOME_ECONOMY
        most = max(FAILED_FIT, self.line_misfit, 0 if hints_at_lines else ROUNDING / self.noise)
        return self.is_band_positive and self.band_misfit <= most

    def is_discrete(self) -> bool:
        if not self.may_be_band:
            return True
        if self.line_misfit > FAILED_FIT:
            return False
        shows_lines = self.has_cliff or self.sharp_share > SHARP_SHARE
        return self.economy <= (SOME_ECONOMY if shows_lines else CLEAR_ECONOMY)

    def is_open(self) -> bool:
        """Whether the data leave room for another spectrum than the chosen one."""
        if self.is_discrete() and self.vague_share > VAGUE_SHARE:
            return True
        if self.disagreement < ALIKE or self.line_misfit > FAILED_FIT:
            return False
        if self.is_discrete():
            return not self.has_cliff
        is_strained = self.band_misfit > max(STRAINED_FIT, ROUNDING / self.noise)
        is_shaky = self.spread > SHAKY or is_strained or self.sharp_share > SHARP_SHARE
        # The last complex pole brings two parameters, whether or not the data need both.
        saves_a_pole = self.line_parameters < self.band_parameters - 2
        return (self.economy < SOME_ECONOMY and saves_a_pole) or (self.economy <= 1 and is_shaky)

    def doubt(self) -> Doubt | None:
        """It is severe for lines that may be a quite different band. A band that is really lines is
        only a blurred image of them."""
        if not self.is_open():
            return None
        is_discrete = self.is_discrete()
        chosen = "lines, each of which may stand for several" if is_discrete else "a continuum"
        message = (
            f"the data cannot tell a continuum from many lines, and were taken as {chosen}; trust "
            "only what is left at a large eta, or use spectrum and its bounds"
        )
        is_severe = is_discrete and self.may_be_band and self.disagreement > UNLIKE
        return Doubt("unresolved", message, severe=is_severe)

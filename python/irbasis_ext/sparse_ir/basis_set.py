"""Both bases, with their samplers."""

from __future__ import annotations

from .basis import finite_temp_bases
from .sampling import MatsubaraSampling, TauSampling
from .sve import SVEResult

__all__ = ["FiniteTempBasisSet"]


class FiniteTempBasisSet:
    """`basis_f` and `basis_b`; the samplers `smpl_tau_f`, `smpl_tau_b`, `smpl_wn_f` and
    `smpl_wn_b`; and their points `tau`, `wn_f` and `wn_b`."""

    def __init__(
        self,
        beta: float,
        wmax: float,
        eps: float | None = None,
        sve_result: SVEResult | None = None,
        use_positive_taus: bool = True,
    ) -> None:
        self._eps, self._use_positive_taus = eps, use_positive_taus
        self.basis_f, self.basis_b = both = finite_temp_bases(beta, wmax, eps, sve_result)
        self.smpl_tau_f, self.smpl_tau_b = (
            TauSampling(one, None, use_positive_taus) for one in both
        )
        self.smpl_wn_f, self.smpl_wn_b = map(MatsubaraSampling, both)
        self.tau, self.wn_f, self.wn_b = self.smpl_tau_f.tau, self.smpl_wn_f.wn, self.smpl_wn_b.wn
        self.beta, self.wmax, self.lambda_ = both[0].beta, both[0].wmax, both[0].lambda_
        self.sve_result = both[0].sve_result

    @property
    def accuracy(self) -> float:
        """That of both bases."""
        return self.basis_f.accuracy

    def rescale(self, new_beta: float) -> FiniteTempBasisSet:
        """The same at another β and the same Λ."""
        wmax = self.basis_f.rescale(new_beta).wmax
        return FiniteTempBasisSet(
            new_beta, wmax, self._eps, self.sve_result, self._use_positive_taus
        )

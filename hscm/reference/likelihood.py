"""The likelihood of a sweep, its derivatives and the Cramer-Rao bound, in float64.

Beam q's chains are Gaussian with the covariance C_q = sum_l p_l b_ql b_ql^H + noise I, where b_ql
is the chains' response to source l once each chain's weights are scaled to unit norm. Parameters
are one vector: the sources' phases (2 pi spacing sin angle), their powers, and the noise.
"""

from dataclasses import dataclass

import numpy as np

from .paper import Array


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


@dataclass(frozen=True)
class Sweep:
    """A receiver and what it measured. A chain whose weights are zero is left out of that beam."""

    weights: Array  # (beams, chains, subarray), of norm 1 or 0 in each chain
    measured: Array  # (beams, chains, chains), scaled to match
    snapshots: Array  # (beams,)
    live: Array  # (beams, chains, chains): the identity on the chains that count

    @classmethod
    def normalised(cls, weights: Array, correlations: Array, snapshots: Array) -> "Sweep":
        """Scale the weights to unit norm, and the correlations with them."""
        norms = np.linalg.norm(weights, axis=2)
        scale = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 0)[:, :, None]
        return cls(
            weights * scale,
            correlations * scale * scale.swapaxes(1, 2),
            np.asarray(snapshots, float),
            np.eye(weights.shape[1]) * (scale > 0),
        )

    def responses(self, phases: Array, order: int = 0) -> Array:
        """b, or its derivative by the phase: (beams, chains, sources)."""
        _, chains, subarray = self.weights.shape
        index = np.arange(chains * subarray).reshape(chains, subarray, 1)
        vectors = (1j * index) ** order * np.exp(1j * index * phases)
        return np.asarray((self.weights.conj().swapaxes(0, 1) @ vectors).swapaxes(0, 1))

    def model(self, parameters: Array) -> Array:
        """C for each beam."""
        phases, powers = parameters[:-1].reshape(2, -1)
        b = self.responses(phases)
        return np.asarray((b * powers) @ _adjoint(b) + parameters[-1] * self.live)

    def inverse(self, model: Array) -> Array:
        """The inverse of C on the chains that count."""
        idle = np.eye(model.shape[1]) - self.live
        return np.asarray(np.linalg.inv(model + idle) - idle)

    def cost(self, parameters: Array) -> float:
        """The negative log-likelihood, less a constant."""
        model = self.model(parameters)
        log_det = np.linalg.slogdet(model + np.eye(model.shape[1]) - self.live)[1]
        traces = np.einsum("qab,qba->q", self.inverse(model), self.measured).real
        return float(self.snapshots @ (log_det + traces))

    def deviance(self, parameters: Array) -> float:
        """Pearson's statistic. Under the model its mean is the number of real values measured."""
        model = self.model(parameters)
        residual = self.inverse(model) @ (self.measured - model)
        return float(self.snapshots @ np.einsum("qab,qba->q", residual, residual).real)

    def score_and_fisher(self, parameters: Array) -> tuple[Array, Array]:
        """The gradient of the log-likelihood, and the Fisher matrix."""
        phases, powers = parameters[:-1].reshape(2, -1)
        model = self.model(parameters)
        inverse = self.inverse(model)
        b, d = self.responses(phases), self.responses(phases, 1) * powers
        bb, bd, dd = (_adjoint(x) @ inverse @ y for x, y in ((b, b), (b, d), (d, d)))

        def total(terms: Array) -> Array:
            return np.tensordot(self.snapshots, terms.real, 1)

        def against(matrices: Array) -> Array:
            """The sum of snapshots * tr(matrix dC) for each parameter."""
            left = _adjoint(b) @ matrices
            by_phase, by_power = (np.einsum("qln,qnl->ql", left, x) for x in (2 * d, b))
            return total(np.column_stack([by_phase, by_power, matrices.trace(0, 1, 2)]))

        fisher = np.empty((len(parameters),) * 2)
        mixed = total(2 * bd.swapaxes(1, 2) * bb)
        fisher[:-1, :-1] = np.block(
            [
                [total(2 * (bd * bd.swapaxes(1, 2) + bb * dd.conj())), mixed],
                [mixed.T, total(abs(bb) ** 2)],
            ]
        )
        fisher[-1] = fisher[:, -1] = against(inverse @ inverse)
        return against(inverse @ (self.measured - model) @ inverse), fisher

    def scan(self, parameters: Array, phases: Array) -> tuple[Array, Array]:
        """The score and the information for the power of one more source, at each phase."""
        model = self.model(parameters)
        inverse = self.inverse(model)
        b = self.responses(phases)
        whitened = inverse @ b
        score = (whitened.conj() * ((self.measured - model) @ whitened)).real.sum(1)
        return self.snapshots @ score, self.snapshots @ (b.conj() * whitened).real.sum(1) ** 2

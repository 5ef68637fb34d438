"""The fast path: `module`'s equations with a product, and their backward pass written out.

There are B networks, L levels and S rows. The shapes in the comments have the published widths.
Past φ, the levels lie side by side as L S rows, so that each layer is one product.
"""

from functools import reduce

import torch
from torch import Tensor
from torch.nn.functional import pad

from gente._engine.layers import RELU, Pass, Weights
from gente._learners.paper.settings import Settings


def has_fast_path(settings: Settings) -> bool:
    """The backward pass below holds for any widths, basis and weights of the loss's terms."""
    return settings.combine == "product" and settings.propensity_embedding


class Network(Pass):
    """The paper's functions, each with its backward pass.

    `basis` is φ's input, (B, 32, L). Without it, φ = 1.
    """

    def __init__(self, weights: Weights, basis: Tensor | None) -> None:
        super().__init__(weights)
        self._basis = basis
        self._width = weights["g_mu.0.weight"].shape[1]
        self._heads: dict[str, tuple[Tensor, Tensor | None]] = {}
        self._phi_gradients: list[Tensor] = []
        self.phi = None
        if basis is not None:
            z = torch.baddbmm(weights["phi.0.bias"].mT, basis.mT, weights["phi.0.weight"].mT)
            self.phi = RELU.apply(z)[:, None]  # (B, 1, L, 64)

    def e_pi(self, x: Tensor) -> Tensor:
        """The propensity embedding: (B, 8, S)."""
        return self.layer("e_pi.1", self.layer("e_pi.0", x, RELU))

    def eta(self, embedding: Tensor) -> Tensor:
        """The propensity's logit: (B, 1, S)."""
        return self.layer("h_pi.1", self.layer("h_pi.0", embedding, RELU))

    def mu(self, x: Tensor, embedding: Tensor, by_level: bool) -> Tensor:
        """μ(x, e_π(x), q) = G_μ(ψ_μ(x, e_π(x)) ⊙ φ(q)): (B, L, S), or (B, 1, S) without levels."""
        h = self._compose("mu", torch.cat([x, embedding], dim=1), self.phi if by_level else None)
        return self.layer("g_mu.2", self.layer("g_mu.1", h, RELU)).view(len(x), -1, x.shape[2])

    def g_theta(self, x: Tensor, auxiliary: bool = False) -> Tensor:
        """G_θ(ψ_θ(x) ⊙ φ(q)): the effect θ(x, q), (B, 1, L, S), after θ_a if that is asked for."""
        outputs = slice(0 if auxiliary else 1, 2)
        for kind in ("weight", "bias"):
            self.w[f"outputs.{kind}"] = self.w[f"g_theta.1.{kind}"][:, outputs]
        h = self._compose("theta", x, self.phi)
        return self.layer("outputs", h).unflatten(2, (-1, x.shape[2]))

    def _compose(self, part: str, x: Tensor, phi: Tensor | None) -> Tensor:
        """The head's first layer on ψ(x) ⊙ φ(q): (B, 16, L S).

        No ReLU stands between the encoder's last layer and the head's first, and all rows share
        a level. So head × diag(φ) × encoder is one 16 × 16 matrix: the 64-wide ψ never exists.
        """
        w, head = self.w, self.w[f"g_{part}.0.weight"]
        if phi is not None:
            head = (head[:, :, None] * phi).flatten(1, 2)  # (B, 16 L, 64)
        self._heads[part] = head, phi
        offset = torch.bmm(w[f"psi_{part}.2.bias"].mT, head.mT).view(len(x), self._width, -1)
        w[f"{part}.weight"] = torch.bmm(head, w[f"psi_{part}.2.weight"])
        w[f"{part}.bias"] = offset.add_(w[f"g_{part}.0.bias"]).view(len(x), -1, 1)
        h = self.layer(f"psi_{part}.1", self.layer(f"psi_{part}.0", x, RELU), RELU)
        return self.layer(part, h, RELU).view(len(x), self._width, -1)

    def _uncompose(self, part: str) -> None:
        """Pass the composed layer's gradient on to the encoder, the head and φ."""
        w, gradient, (head, phi) = self.w, self.gradient, self._heads[part]
        matrix, offset = gradient.pop(f"{part}.weight"), gradient.pop(f"{part}.bias")
        gradient[f"psi_{part}.2.weight"] = torch.bmm(head.mT, matrix)
        gradient[f"psi_{part}.2.bias"] = torch.bmm(offset.mT, head).mT
        at_head = torch.bmm(matrix, w[f"psi_{part}.2.weight"].mT)
        at_head.addcmul_(offset, w[f"psi_{part}.2.bias"].mT)
        if phi is not None:
            at_head = at_head.unflatten(1, (self._width, -1))  # (B, 16, L, 64)
            self._phi_gradients.append((at_head * w[f"g_{part}.0.weight"][:, :, None]).sum(1))
            at_head = reduce(torch.add, at_head.mul_(phi).unbind(2))  # for few levels, beats `sum`
            offset = offset.unflatten(1, (self._width, -1)).sum(2)
        gradient[f"g_{part}.0.weight"], gradient[f"g_{part}.0.bias"] = at_head, offset

    def backward(self, at_eta: Tensor, at_mu: Tensor, at_g_theta: Tensor) -> Weights:
        """Every weight's gradient, given the loss's gradient at the three outputs.

        What was computed last is retraced first, while it is still in the cache.
        """
        gradient = self.gradient
        at_input = self.back(at_mu, "g_mu.2", "g_mu.1", "mu", "psi_mu.1", "psi_mu.0")
        at_embedding = self.back(at_eta, "h_pi.1", "h_pi.0")
        at_embedding.add_(at_input[:, -at_embedding.shape[1] :])
        self.back(at_embedding, "e_pi.1", "e_pi.0", to_input=False)
        self.back(at_g_theta, "outputs", "theta", "psi_theta.1", "psi_theta.0", to_input=False)
        for kind in ("weight", "bias"):
            used = gradient.pop(f"outputs.{kind}")
            gradient[f"g_theta.1.{kind}"] = pad(used, (0, 0, 2 - used.shape[1], 0))
        self._uncompose("mu")
        self._uncompose("theta")
        if self.phi is not None and self._basis is not None:
            at_phi = RELU.pull(reduce(torch.add, self._phi_gradients), self.phi[:, 0])
            gradient["phi.0.weight"] = torch.bmm(at_phi.mT, self._basis.mT)
            gradient["phi.0.bias"] = at_phi.sum(1)[:, :, None]
        return gradient

"""GenTE's three subnetworks for B networks, L levels and S rows."""

import torch
from torch import Tensor

from gente._engine.layers import RELU, Pass, Weights, initial_block
from gente._engine.quantiles import FREQUENCIES


def initial_weights(p: int, generator: torch.Generator, levels: bool = True) -> Weights:
    blocks = {
        "e_pi": (p, 16, 8),
        "h_pi": (8, 16, 1),
        "psi_mu": (p + 8, 16, 16, 64),
        "g_mu": (64, 16, 16, 1),
        "psi_theta": (p, 16, 16, 64),
        "g_theta": (64, 16, 2),
    }
    if levels:
        blocks["phi"] = (FREQUENCIES, 64)
    weights: Weights = {}
    for name, widths in blocks.items():
        weights |= initial_block(name, widths, generator)
    return weights


class Network(Pass):
    """The paper's functions, each with its backward pass.

    `basis` is the cosines of the levels, (B, 32, L). Without it, φ = 1.
    """

    def __init__(self, weights: Weights, basis: Tensor | None) -> None:
        super().__init__(weights)
        self.phi = None
        if basis is not None:
            self.phi = self.layer("phi.0", basis, RELU).mT.contiguous()[:, :, None]  # (B, L, 1, 64)
        self._heads: dict[str, tuple[Tensor, Tensor | None]] = {}
        self._phi_gradients: list[Tensor] = []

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

    def g_theta(self, x: Tensor) -> Tensor:
        """G_θ(ψ_θ(x) ⊙ φ(q)): (B, L, 2, S), the auxiliary θ_a and then the effect θ(x, q)."""
        h = self._compose("theta", x, self.phi)
        return self.layer("g_theta.1", h).view(len(x), -1, 2, x.shape[2])

    def _compose(self, part: str, x: Tensor, phi: Tensor | None) -> Tensor:
        """The head's first layer on ψ(x) ⊙ φ(q): (B L, 16, S).

        No ReLU stands between the encoder's last layer and the head's first, and all rows share
        a level. So head × diag(φ) × encoder is one 16 × 16 matrix: the 64-wide ψ never exists.
        """
        w = self.w
        head, bias = w[f"g_{part}.0.weight"], w[f"g_{part}.0.bias"]
        if phi is not None:
            head = (head[:, None] * phi).flatten(1, 2)  # (B, 16 L, 64)
            bias = torch.cat([bias] * phi.shape[1], dim=1)
        self._heads[part] = head, phi
        w[f"{part}.weight"] = torch.bmm(head, w[f"psi_{part}.2.weight"])
        w[f"{part}.bias"] = torch.bmm(w[f"psi_{part}.2.bias"].mT, head.mT).mT + bias
        h = self.layer(f"psi_{part}.1", self.layer(f"psi_{part}.0", x, RELU), RELU)
        return self.layer(part, h, RELU).view(-1, 16, x.shape[2])

    def _uncompose(self, part: str) -> None:
        """Pass the composed layer's gradient on to the encoder, the head and φ."""
        w, gradient, (head, phi) = self.w, self.gradient, self._heads[part]
        matrix, offset = gradient.pop(f"{part}.weight"), gradient.pop(f"{part}.bias")
        gradient[f"psi_{part}.2.weight"] = torch.bmm(head.mT, matrix)
        gradient[f"psi_{part}.2.bias"] = torch.bmm(offset.mT, head).mT
        at_head = torch.bmm(matrix, w[f"psi_{part}.2.weight"].mT)
        at_head.addcmul_(offset, w[f"psi_{part}.2.bias"].mT)
        if phi is not None:
            at_head = at_head.unflatten(1, (-1, 16))  # (B, L, 16, 64)
            self._phi_gradients.append((at_head * w[f"g_{part}.0.weight"][:, None]).sum(2))
            at_head, offset = at_head.mul_(phi).sum(1), offset.unflatten(1, (-1, 16)).sum(1)
        gradient[f"g_{part}.0.weight"], gradient[f"g_{part}.0.bias"] = at_head, offset

    def backward(self, at_eta: Tensor, at_mu: Tensor, at_g_theta: Tensor) -> Weights:
        """Every weight's gradient, given the loss's gradient at the three outputs."""
        self.back(at_g_theta, "g_theta.1", "theta", "psi_theta.1", "psi_theta.0", to_input=False)
        at_input = self.back(at_mu, "g_mu.2", "g_mu.1", "mu", "psi_mu.1", "psi_mu.0")
        at_embedding = self.back(at_eta, "h_pi.1", "h_pi.0").add_(at_input[:, -8:])
        self.back(at_embedding, "e_pi.1", "e_pi.0", to_input=False)
        self._uncompose("mu")
        self._uncompose("theta")
        if self._phi_gradients:
            at_phi = torch.stack(self._phi_gradients).sum(0).mT.contiguous()
            self.back(at_phi, "phi.0", to_input=False)
        return self.gradient

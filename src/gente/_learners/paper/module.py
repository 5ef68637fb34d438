"""GenTE as a plain torch module, which autograd differentiates. It holds every variant.

    e_π(x)                                    the propensity embedding
    π(x)    = Λ(h_π(e_π(x)))                  the propensity score
    μ(x, q) = G_μ(ψ_μ(x, e_π(x)) ⊙ φ(q))      the control outcome's quantile at level q
    θ(x, q) = [G_θ(ψ_θ(x) ⊙ φ(q))]₂           the quantile treatment effect

One module is B independent networks side by side, which are evaluated at L levels on S rows.
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from gente._engine.layers import Weights, initial_block
from gente._learners.paper.batches import Batch
from gente._learners.paper.levels import level_basis
from gente._learners.paper.settings import Settings

# ψ is (B, k, 1, S) and φ is (B, k, L, 1). Each of these is affine in ψ, and `_head` relies on that.
COMBINE: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "product": lambda psi, phi: psi * phi,
    "sum": lambda psi, phi: psi + phi,
    "concatenate": lambda psi, phi: torch.cat(torch.broadcast_tensors(psi, phi), dim=1),
}


def block_widths(p: int, settings: Settings) -> dict[str, tuple[int, ...]]:
    """Each block's widths from its input to its output, in the order of initialisation."""
    hidden, k, e = settings.width, settings.embedding_width, settings.propensity_width
    combined = 2 * k if settings.combine == "concatenate" else k
    blocks = {
        "e_pi": (p, hidden, e),
        "h_pi": (e, hidden, 1),
        "psi_mu": (p + e if settings.propensity_embedding else p, hidden, hidden, k),
        "g_mu": (combined if settings.baseline_takes_level else k, hidden, hidden, 1),
        "psi_theta": (p, hidden, hidden, k),
        "g_theta": (combined if settings.effect_takes_level else k, hidden, 2),
    }
    if settings.effect_takes_level:
        blocks["phi"] = (settings.frequencies if settings.basis == "cosine" else 1, k)
    return blocks


def initial_weights(p: int, generator: torch.Generator, settings: Settings) -> Weights:
    """One network's, for p covariates."""
    weights: Weights = {}
    for name, widths in block_widths(p, settings).items():
        weights |= initial_block(name, widths, generator)
    return weights


class Dense(nn.Module):
    """`nn.Linear` for B networks: (B, in, S) to (B, out, S)."""

    def __init__(self, weight: Tensor, bias: Tensor) -> None:
        super().__init__()
        self.weight = nn.Parameter(weight)
        self.bias = nn.Parameter(bias)

    def forward(self, h: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, self.weight, h)


class Block(nn.ModuleList):
    """The layers of `weights` that have this name, with a ReLU between each two."""

    def __init__(self, weights: Weights, name: str) -> None:
        layers = [key.removesuffix(".bias") for key in weights if key.endswith(".bias")]
        own = [layer for layer in layers if layer.startswith(f"{name}.")]
        super().__init__(Dense(weights[f"{one}.weight"], weights[f"{one}.bias"]) for one in own)

    def forward(self, h: Tensor) -> Tensor:
        return _through(list(self), h)


def _through(layers: Sequence[nn.Module], h: Tensor) -> Tensor:
    for layer in layers[:-1]:
        h = layer(h).relu_()
    return layers[-1](h)


def _by_its_matrix(affine: Callable[[Tensor], Tensor], h: Tensor) -> Tensor:
    """`affine(h)`, from its values at the unit vectors and the origin, which are few beside h."""
    networks, width, _ = h.shape
    points = torch.eye(width, width + 1, device=h.device).expand(networks, -1, -1)
    at_unit_vectors, at_origin = affine(points).split(width, dim=2)
    return torch.baddbmm(at_origin, at_unit_vectors - at_origin, h)


class PlainGenTE(nn.Module):
    """Its parameters share their memory, and their names, with `weights`."""

    def __init__(self, weights: Weights, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.e_pi = Block(weights, "e_pi")
        self.h_pi = Block(weights, "h_pi")
        self.psi_mu = Block(weights, "psi_mu")
        self.g_mu = Block(weights, "g_mu")
        self.psi_theta = Block(weights, "psi_theta")
        self.g_theta = Block(weights, "g_theta")
        self.phi = Block(weights, "phi")

    def embed_levels(self, q: Tensor) -> Tensor | None:
        """φ(q): (B, L) to (B, k, L). The direct specification has none."""
        if not self.settings.effect_takes_level:
            return None
        return self.phi(level_basis(q, self.settings)).relu()

    def _head(self, g: Block, psi: Block, x: Tensor, phi: Tensor | None) -> Tensor:
        """G(ψ(x) ⊙ φ(q)): (B, outputs, L, S). Without φ it is G(ψ(x)), and L is 1."""
        if phi is None:
            return g(psi(x))[:, :, None]
        *psi_hidden, psi_last = psi
        g_first, *g_rest = g

        def join(h: Tensor) -> Tensor:
            """From ψ's last hidden layer to G's first, at every level. It has no ReLU."""
            joined = COMBINE[self.settings.combine](psi_last(h)[:, :, None], phi[:, :, :, None])
            return g_first(joined.flatten(2)).view(len(h), -1, h.shape[2])

        # This is join(h), but the wide ψ is not formed for every row, which halves the time.
        h = _by_its_matrix(join, _through(psi_hidden, x).relu_()).relu_()
        outputs = _through(g_rest, h.view(len(x), -1, phi.shape[2] * x.shape[2]))
        return outputs.unflatten(2, (-1, x.shape[2]))

    def mu(self, x: Tensor, embedding: Tensor, phi: Tensor | None) -> Tensor:
        """The baseline μ(x, q): (B, L, S)."""
        inputs = torch.cat([x, embedding], dim=1) if self.settings.propensity_embedding else x
        own_phi = phi if self.settings.baseline_takes_level else None
        return self._head(self.g_mu, self.psi_mu, inputs, own_phi)[:, 0]

    def thetas(self, x: Tensor, phi: Tensor | None) -> Tensor:
        """The auxiliary output θ_a(x, q), and then the effect θ(x, q): (B, 2, L, S)."""
        return self._head(self.g_theta, self.psi_theta, x, phi)

    def loss(self, batch: Batch, levels: Tensor) -> Tensor:
        """Each network's L_BCE + λ₀ L_MAE + λ₁ L_mono + λ₂ L_pinball, at its levels (q, q′)."""
        x, d, y, share, treated = batch
        settings = self.settings
        phi = self.embed_levels(levels)
        embedding = self.e_pi(x)
        mu = self.mu(x, embedding, phi)
        # The treated rows come first, and the others have no need of θ.
        thetas = F.pad(self.thetas(x[:, :, :treated], phi), (0, x.shape[2] - treated))
        auxiliary, theta = thetas.unbind(1)
        fit = mu + theta * d

        entropy = F.binary_cross_entropy_with_logits(self.h_pi(embedding), d, reduction="none")
        loss = settings.propensity_weight * entropy
        if settings.specification == "direct":
            return ((loss + (y - fit) ** 2) * share).sum((1, 2))

        q, other = levels[:, :, None].split(1, dim=1)
        at_q, at_other = fit.split(1, dim=1)
        pinball = q * (y - at_q) + F.relu(at_q - y)
        crossing = F.relu((at_q - at_other) * (other - q).sign())
        loss = loss + settings.pinball_weight * pinball + settings.crossing_weight * crossing
        if weight := settings.absolute_error_weight:
            loss = loss + weight * (y - mu - auxiliary * d)[:, :1].abs()
        return (loss * share).sum((1, 2))

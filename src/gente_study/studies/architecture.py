"""The architecture diagram."""

from matplotlib.figure import Figure

from gente._base.style import BLUE, GREEN, GREY, ORANGE, PINK
from gente_study.exhibits import listing
from gente_study.exhibits.drawing import WIDTH
from gente_study.exhibits.run import Run

# name: (x, y, colour, symbol, description)
_NODES = {
    "x": (0.35, 2, GREY, "$X$", ""),
    "q": (1.25, 1, GREY, "$q$", ""),
    "e": (2.55, 3, ORANGE, r"$e_\pi(x)$", "p → 16 → 8"),
    "psi_mu": (2.55, 2, BLUE, r"$\psi_\mu(x, e_\pi)$", "p+8 → 16 → 16 → 64"),
    "phi": (2.55, 1, GREEN, r"$\varphi(q)$", "32 cosines → 64"),
    "psi_theta": (2.55, 0, PINK, r"$\psi_\theta(x)$", "p → 16 → 16 → 64"),
    "times_mu": (4.3, 2, GREY, r"$\odot$", ""),
    "times_theta": (4.3, 0, GREY, r"$\odot$", ""),
    "pi": (6.1, 3, ORANGE, r"Propensity $\pi(x)$", "8 → 16 → 1"),
    "mu": (6.1, 2, BLUE, r"Baseline $\mu(x, q)$", "64 → 16 → 16 → 1"),
    "theta": (6.1, 0, PINK, r"Effect $\theta(x, q)$", "64 → 16 → 2"),
    "d": (8.8, 3, GREY, "$D$", "cross-entropy"),
    "y": (8.8, 1.3, GREY, r"$Y$: $\mu + \theta\,D$", "pinball + crossing"),
    "cate": (8.8, 0, PINK, r"$\theta(x) = \int\theta(x, q)\,dq$", "mean effect"),
}
_ARROWS = (
    "x e, x psi_mu, x psi_theta, q phi, e psi_mu, e pi, psi_mu times_mu, psi_theta times_theta, "
    "phi times_mu, phi times_theta, times_mu mu, times_theta theta, pi d, mu y, theta y, theta cate"
)


@listing.figure("Architecture", place="Figure 1", studies=())
def architecture(run: Run) -> Figure:
    """The propensity embedding feeds the baseline; one level embedding multiplies both the
    baseline's and the effect's features.
    """
    figure = Figure(figsize=(WIDTH, 3.2))
    ax = figure.add_subplot(xlim=(0, 10), ylim=(-0.5, 3.5))
    ax.set_axis_off()
    boxes = {}
    for name, (x, y, shade, symbol, description) in _NODES.items():
        shape = "round,pad=0.45" if description else "circle,pad=0.35"
        box = {"boxstyle": shape, "facecolor": (shade, 0.15), "edgecolor": shade}
        text = f"{symbol}\n{description}".strip()
        boxes[name] = ax.text(x, y, text, ha="center", va="center", bbox=box, fontsize=8)
    for start, end in map(str.split, _ARROWS.split(", ")):
        arrow = {"arrowstyle": "-|>", "color": "#333333", "linewidth": 0.9}
        arrow |= {"patchA": boxes[start].get_bbox_patch(), "patchB": boxes[end].get_bbox_patch()}
        if (start, end) == ("x", "psi_theta"):  # around the level's input
            arrow["connectionstyle"] = "angle,angleA=90,angleB=0,rad=8"
        ax.annotate("", _NODES[end][:2], _NODES[start][:2], arrowprops=arrow)
    return figure

"""Figures published by Li, Zhou, Wu and Yan, in the supplement's table of misclassification."""

VARIANTS = tuple(f"match-{g}-{s}" for g in ("g1", "gw1", "gw2", "gw3") for s in ("cov", "gps"))

_MEANS = {
    "1": (0.106, 0.317, 0.105, 0.325, 0.114, 0.349, 0.093, 0.287),
    "2": (0.308, 0.526, 0.281, 0.504, 0.288, 0.514, 0.277, 0.503),
    "3": (0.104, 0.326, 0.101, 0.364, 0.104, 0.379, 0.097, 0.329),
    "4": (0.308, 0.524, 0.286, 0.550, 0.294, 0.559, 0.280, 0.533),
    "5": (0.139, 0.396, 0.138, 0.362, 0.138, 0.367, 0.140, 0.371),
    "6": (0.353, 0.589, 0.336, 0.569, 0.337, 0.570, 0.333, 0.577),
    "7": (0.161, 0.416, 0.158, 0.392, 0.160, 0.396, 0.164, 0.400),
    "8": (0.371, 0.594, 0.354, 0.575, 0.357, 0.575, 0.359, 0.591),
    "9": (0.208, 0.167, 0.209, 0.166, 0.211, 0.178, 0.202, 0.171),
}

PUBLISHED: dict[tuple[str, str], float] = {
    (scenario, method): mean
    for scenario, means in _MEANS.items()
    for method, mean in zip(VARIANTS, means, strict=True)
}
"""Mean misclassification over 400 draws, by scenario and method."""

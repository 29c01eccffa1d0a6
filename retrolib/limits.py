"""Published limits on ρ."""


def hurtado_ferro_limits(short_lived: bool) -> tuple[float, float]:
    """The range of SSB's ρ outside which Hurtado-Ferro et al. (2015) advise concern."""
    return (-0.22, 0.30) if short_lived else (-0.15, 0.20)

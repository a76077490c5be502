"""Lengths in messages."""


def millimetres(length: float) -> str:
    """Three digits, and no exponent for a long one."""
    return f"{length:.0f} mm" if length >= 100 else f"{length:.3g} mm"

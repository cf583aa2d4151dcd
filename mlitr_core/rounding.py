"""Rounding to significant digits."""


def to_digits(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")

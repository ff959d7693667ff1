"""Numbers as a reader sees them, in every table and report."""


def rounded(value: float, digits: int = 3) -> str:
    """So many significant digits, but a number of 1,000 or more in full, and not as a power of ten.

    Example:
        >>> rounded(0.012345), rounded(999.7), rounded(999.7, digits=4), rounded(1234567.8)
        ('0.0123', '1,000', '999.7', '1,234,568')
    """
    short = f"{value:.{digits}g}"
    return f"{value:,.0f}" if abs(float(short)) >= 1000 else short


def about(size: float) -> str:
    """A factor to two significant digits, however large it is.

    Example:
        >>> about(0.456), about(154), about(1043)
        ('0.46', '150', '1,000')
    """
    return rounded(float(f"{size:.2g}"))

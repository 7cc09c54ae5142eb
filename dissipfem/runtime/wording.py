"""Numbers in sentences."""


def counted(count: int, noun: str) -> str:
    """`noun` is the singular, and takes an s."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percentage(share: float) -> str:
    """With no exponent."""
    if 0 < abs(share) < 1e-4:
        return "under 0.01 %"
    return f"{100 * share:,.0f} %" if abs(share) > 1 else f"{100 * share:.3g} %"

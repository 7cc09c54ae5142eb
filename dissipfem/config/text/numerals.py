"""What to tell of a number that is written with separators."""

import re

PLAIN = "write thousands without a separator, and decimals with a point, not a comma"
BLANKS = " '\N{RIGHT SINGLE QUOTATION MARK}\xa0\N{THIN SPACE}\N{NARROW NO-BREAK SPACE}"
SEPARATED = re.compile(rf"([-+]?)((?:\d*[.,]|\d+[{BLANKS}])\d[\d.,{BLANKS}]*)([eE][-+]?\d+)?")


def readings(text: str) -> list[str]:
    """Every number that `text` stands for in some country, in plain spelling."""
    if not (parts := SEPARATED.fullmatch(text)):
        return []
    sign, digits, exponent = parts.groups("")
    found = []
    for point, group in (".,", ",."):
        grouped = rf"[1-9]\d{{0,2}}(?:[{group}{BLANKS}]\d{{3}})+"
        if match := re.fullmatch(rf"({grouped}|\d*)(?:[{point}](\d+))?", digits):
            whole, fraction = re.sub(r"\D", "", match[1]) or "0", (match[2] or "").rstrip("0")
            found.append(f"{sign}{whole}{'.' * bool(fraction)}{fraction}{exponent}")
    return list(dict.fromkeys(found))


def is_misspelt(text: str) -> bool:
    """Whether `text` is a number but for its separators."""
    plain = re.fullmatch(r"[-+]?\d*\.\d+([eE][-+]?\d+)?", text)
    return bool(SEPARATED.fullmatch(text)) and not plain


def advice(text: str) -> str:
    """How to write `text`. It offers all that may be meant, so never a wrong number alone."""
    match readings(text):
        case []:
            return f"'{text[:80]}': {PLAIN}"
        case [only]:
            return f"'{text[:80]}' looks like {only[:80]}: {PLAIN}"
        case several:
            return f"'{text[:80]}' may mean {' or '.join(several)}: {PLAIN}"

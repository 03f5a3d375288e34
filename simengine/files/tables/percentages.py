"""An .xlsx file stores 25% as 0.25, and only the cell's style has the sign."""

import re

_BUILT_IN = {b"9", b"10"}
_LITERAL = rb"&quot;.*?&quot;|\\."


def percent_styles(styles: bytes) -> list[int]:
    """The numbers of the cell styles that show a figure as a percentage."""
    formats = set(_BUILT_IN)
    for tag in re.findall(rb"<(?:\w+:)?numFmt\s[^>]*>", styles):
        if b"%" in re.sub(_LITERAL, b"", _attribute(tag, b"formatCode")):
            formats.add(_attribute(tag, b"numFmtId"))
    of_cells = re.search(rb"<(?:\w+:)?cellXfs\b.*?</(?:\w+:)?cellXfs>", styles, re.DOTALL)
    tags = re.findall(rb"<(?:\w+:)?xf\b[^>]*>", of_cells[0]) if of_cells else []
    return [number for number, tag in enumerate(tags) if _attribute(tag, b"numFmtId") in formats]


def with_percent_signs(sheet: bytes, styles: list[int]) -> bytes:
    """The figures in these styles become text, as a person sees them."""
    if not styles:
        return sheet
    numbers = "|".join(map(str, styles)).encode()
    cell = (
        rb'<c (?=[^>]*\bs="(?:' + numbers + rb')")(?![^>]*\bt="[^n])([^>]*)(?<!/)>'
        rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>(-?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?)</v></c>"
    )
    return re.sub(cell, _as_text, sheet)


def _as_text(cell: re.Match[bytes]) -> bytes:
    place = re.sub(rb'\b[st]="\w*"', b"", cell[1])
    # Four decimals cannot be taken for a group of thousands.
    percent = f"{100 * float(cell[2]):.4f}".removesuffix(".0000")
    return b"<c " + place + b' t="str"><v>' + percent.encode() + b"%</v></c>"


def _attribute(tag: bytes, name: bytes) -> bytes:
    found = re.search(rb"\b" + name + rb'="([^"]*)"', tag)
    return found[1] if found else b""

"""Which of a product's columns is its code, and which of its codes the finest."""

import numpy as np

from simengine.files.histories.roles.evidence import Evidence, known_column
from simengine.files.histories.roles.products import NAMED, column_score

_CODED = 5.5


def is_code_of(evidence: Evidence, code: int, name: int) -> bool:
    """Whether one column is plainly the product's code and the other its name, which sizes may share."""
    sheet = evidence.sheet
    is_code = sheet.meanings[code].has("sku", "code") and column_score(sheet, code) >= _CODED
    is_name = not sheet.meanings[name].has("sku", "code") and column_score(sheet, name) >= 3
    recurs = evidence.count(code) <= max(0.8 * len(sheet), 1.5 * evidence.count(name))
    return (
        is_code and is_name and recurs and not evidence.fixes(code, name) < 0.7 and evidence.count(code) > 1
    )


def is_finer_code(evidence: Evidence, code: int, parent: int) -> bool:
    """Whether one code is that of a size or colour, and the other that of its listing."""
    sheet, meaning = evidence.sheet, evidence.sheet.meanings[code]
    is_variant = meaning.has("variant") and meaning.has("code", "product")
    is_code = is_variant or (meaning.has("sku", "code") and column_score(sheet, code) >= _CODED)
    is_code = (
        is_code
        and not meaning.has("order", "document", "line", "barcode")
        and sheet.sample.filled[code] > 0.8
    )
    has_parent = is_variant or sheet.meanings[parent].has("sku", "code")
    if not is_code or not has_parent or known_column(sheet, sheet.system.item):
        return False
    is_finer = 1.1 * evidence.count(parent) < evidence.count(code) <= 0.8 * len(sheet)
    return is_finer and evidence.fixes(code, parent) > 0.97


def are_one_product(evidence: Evidence, first: int, second: int) -> bool:
    """Whether `code_for` would choose between two columns, so that nobody need be asked."""
    pairs = ((first, second), (second, first))
    has_barcode = any(evidence.sheet.meanings[column].has("barcode") for column in (first, second))
    if has_barcode and any(evidence.fixes(*pair) > 0.97 for pair in pairs):
        return all(column_score(evidence.sheet, column) >= NAMED for column in (first, second))
    return any(is_code_of(evidence, *pair) or is_finer_code(evidence, *pair) for pair in pairs)


def only_product(evidence: Evidence, labels: list[int]) -> list[int]:
    """In a table of one series, the column that says which product it is, if there is one."""
    sheet = evidence.sheet
    named = [column for column in labels if evidence.count(column) == 1 and column_score(sheet, column) > 2]
    best = max(named, key=lambda column: column_score(sheet, column), default=None)
    return [] if best is None else [code_for(evidence, best, named)]


def _is_as_fine(evidence: Evidence, code: int, name: int) -> bool:
    """Whether there is a code for each name, leaving aside names that have none, such as "Total"."""
    sheet = evidence.sheet
    coded_names = sheet.codes[name][sheet.filled(code) & sheet.filled(name)]
    return evidence.count(code) >= len(np.unique(coded_names))


def code_for(evidence: Evidence, name: int, labels: list[int]) -> int:
    """The column of codes that belongs to a column of names, or else the names."""
    sheet = evidence.sheet
    if finer := [column for column in labels if is_finer_code(evidence, column, name)]:
        return max(finer, key=lambda column: (evidence.count(column), column_score(sheet, column)))
    if sheet.meanings[name].has("sku", "code") or (
        evidence.looks_like_codes(name) and column_score(sheet, name) >= NAMED
    ):
        return name
    for column in sorted(labels, key=lambda column: -column_score(sheet, column)):
        meaning = sheet.meanings[column]
        is_code = meaning.has("sku", "code") and column_score(sheet, column) > 2
        is_code = is_code or (not meaning.ideas and evidence.looks_like_codes(column))
        if column == name or not is_code or sheet.sample.filled[column] < 0.5:
            continue
        is_alike = not evidence.differ(column, name) and _is_as_fine(evidence, column, name)
        is_alike = is_alike or is_code_of(evidence, column, name)
        recurs = evidence.count(column) < sheet.filled(column).sum() or meaning.has("sku", "product")
        if is_alike and (recurs or (meaning.has("code") and not evidence.counts_rows(column))):
            return column
    return name

"""Reports whose columns are lined up with spaces."""

import pytest

DAYS = 30


@pytest.mark.parametrize("page_length", [100, 13])
def test_a_code_and_name_on_each_groups_first_line_are_columns(sold, page_length):
    headings = f"{'ITEM NO':9}{'DESCRIPTION':16}{'INV DATE':12}{'QTY':>5}  UM"
    lines = []
    for code, name, extra in (("AB01", "HEX BOLT M8", 0), ("AB02", "WASHER", 100)):
        for day in range(1, DAYS + 1):
            group = f"{code:9}{name}" if day == 1 else ""
            lines.append(f"{group:25}2024-03-{day:02}  {day + extra:5}  EA")
    pages = [[headings, *lines[start : start + page_length]] for start in range(0, len(lines), page_length)]
    report = "\n".join(line for page in pages for line in page)
    assert sold(report) == {"AB01": list(range(1, DAYS + 1)), "AB02": list(range(101, DAYS + 101))}

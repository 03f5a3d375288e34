import pytest

from simengine.units import Duration, Rate


@pytest.mark.parametrize(
    ("text", "amount", "unit"),
    [
        (1.5, 1.5, None),
        ("1.5", 1.5, None),
        ("14d", 14, "day"),
        (" 14 Days ", 14, "day"),
        ("10wd", 10, "working day"),
        ("10 business days", 10, "working day"),
        ("2w", 2, "week"),
        (".5 mo.", 0.5, "month"),
        ("1y", 1, "year"),
    ],
)
def test_lengths_of_time(text, amount, unit):
    assert Duration.of(text) == Duration(amount, unit)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        (2, Rate(2)),
        ("1e-3", Rate(0.001)),
        ("2.6/year", Rate(2.6, "year")),
        ("0.2 per month", Rate(0.2, "month")),
        ("25%/year", Rate(0.25, "year", of_price=True)),
        ("25 % a year", Rate(0.25, "year", of_price=True)),
        ("25% p.a.", Rate(0.25, "year", of_price=True)),
        ("25% annually", Rate(0.25, "year", of_price=True)),
        ("25%", Rate(0.25, "year", of_price=True)),
        ("2%/month", Rate(0.02, "month", of_price=True)),
    ],
)
def test_rates(text, rate):
    assert Rate.of(text) == rate


@pytest.mark.parametrize("kind", [Duration, Rate])
@pytest.mark.parametrize("text", ["", "soon", "2 fortnights", "1,5", "nan"])
def test_what_is_neither(kind, text):
    with pytest.raises(ValueError, match="such as"):
        kind.of(text)

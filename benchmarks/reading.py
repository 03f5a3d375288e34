"""Reading order lines, against pandas merely parsing them."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import simengine
from benchmarks.harness import Ratio, agree, best_of, python


def order_lines(lines: int) -> pd.DataFrame:
    """A synthetic web shop's export of 20 columns, over two years and 5,000 products."""
    random = np.random.default_rng(0)
    order = np.sort(random.integers(lines // 2, size=lines))
    seconds = np.sort(random.integers(730 * 86_400, size=lines // 2))[order]
    placed = pd.Timestamp("2023-01-01") + pd.to_timedelta(seconds, "s")
    buyer, product = random.integers(lines // 10, size=lines // 2)[order], random.zipf(1.2, lines) % 5000
    price, quantity = random.integers(99, 9999, 5000)[product] / 100, random.geometric(0.5, lines)

    def named(pattern: str, numbers: np.ndarray) -> "pd.Series[str]":
        return pd.Series(numbers).map(pattern.format)

    return pd.DataFrame(
        {
            "Order": named("SO-{}", order + 100_000),
            "Line": pd.Series(order).groupby(order).cumcount() + 1,
            "Order Date": placed,
            "Ship Date": (placed + pd.to_timedelta(1 + order % 4, "D")).date,
            "Status": np.where(order % 50, "Completed", "Cancelled"),
            "Customer ID": buyer,
            "Customer": named("Buyer {}", buyer),
            "Email": named("buyer{}@example.com", buyer),
            "City": named("Town {}", buyer % 900),
            "Country": np.array(["France", "Spain", "Norway"])[buyer % 3],
            "Channel": np.array(["Web", "App"])[order % 2],
            "SKU": named("P-{:05}", product),
            "Product": named("Synthetic product, size {}", product),
            "Category": named("Range {}", product % 40),
            "Quantity": quantity,
            "Unit Price": price,
            "Discount": 0.0,
            "Tax": (0.2 * price * quantity).round(2),
            "Line Total": (price * quantity).round(2),
            "Currency": "EUR",
        }
    )


def _as_commands(path: Path) -> Ratio:
    ours = min(python("-m", "simengine", "inspect", path)[0] for _ in range(3))
    theirs = min(python("-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path)[0] for _ in range(3))
    return Ratio("The same as whole commands", ours, theirs, target=1 / 3)


def measure() -> Iterator[Ratio | pd.DataFrame]:
    sizes = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "orders.csv"
        for lines in (250_000, 500_000, 1_000_000, 2_000_000):
            order_lines(lines).to_csv(path, index=False)
            result, ours = best_of(lambda: simengine.inspect(path))
            frame, theirs = best_of(lambda: pd.read_csv(path))
            agree(result.to_dict()["total"], frame["Quantity"][frame["Status"] != "Cancelled"].sum())
            peak = python("-c", "import sys, simengine; simengine.inspect(sys.argv[1])", path)[1]
            sizes.append({"lines": lines, "seconds": ours, "pandas": theirs, "peak GB": peak})
            if lines == 1_000_000:
                yield Ratio("A million order lines against pandas.read_csv", ours, theirs, target=1 / 3)
                yield _as_commands(path)
    yield pd.DataFrame(sizes)

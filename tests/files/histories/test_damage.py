"""However a file is damaged, it is read or refused with its name."""

from pathlib import Path

import numpy as np
import pytest

from simengine import InputError
from simengine.files.histories import history

FILES = sorted((Path(__file__).parent / "cases").glob("*/in.*"))
JUNK = [b'"', b"\n", b",", b"\0", b"\xff", b"-", b"Total", b"1e999", b"9999-12-31", b"#REF!", b""]


def damaged(content, random):
    for _ in range(random.integers(1, 5)):
        start = random.integers(len(content) + 1)
        length = random.choice([0, 1, 8, 200, len(content)])
        content = content[:start] + JUNK[random.integers(len(JUNK))] + content[start + length :]
    return content


def test_even_an_unforeseen_fault_names_the_file(read, monkeypatch):
    monkeypatch.setattr(history, "to_history", lambda *_: [][0])
    with pytest.raises(InputError, match=r"sales\.csv: .*not understood \(IndexError"):
        read("date,qty\n2024-01-01,1\n2024-01-02,3\n")


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.parent.name)
def test_no_traceback(save, file):
    random = np.random.default_rng(0)
    for _ in range(6):
        path = save(damaged(file.read_bytes(), random))
        try:
            outcome = history.read_history(path).source
        except InputError as error:
            assert error.__cause__ is None, "the fault was not foreseen"
            outcome = str(error)
        assert outcome.startswith(str(path))

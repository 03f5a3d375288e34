"""However a file is damaged, it is read or refused with its name."""

from pathlib import Path

import numpy as np
import pytest

from simengine import InputError
from simengine.files.histories.history import read_history

FILES = sorted((Path(__file__).parent / "cases").glob("*/in.*"))
JUNK = [b'"', b"\n", b",", b"\0", b"\xff", b"-", b"Total", b"1e999", b"9999-12-31", b"#REF!", b""]


def damaged(content, random):
    for _ in range(random.integers(1, 5)):
        start = random.integers(len(content) + 1)
        length = random.choice([0, 1, 8, 200, len(content)])
        content = content[:start] + JUNK[random.integers(len(JUNK))] + content[start + length :]
    return content


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.parent.name)
def test_no_traceback(save, file):
    random = np.random.default_rng(0)
    for _ in range(6):
        path = save(damaged(file.read_bytes(), random))
        try:
            outcome = read_history(path).source
        except InputError as error:
            outcome = str(error)
        assert outcome.startswith(str(path))

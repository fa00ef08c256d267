import logging

import pandas as pd
import pytest


@pytest.fixture
def frame():
    """Twelve rows with decimals, negatives, whole numbers, accents and a space in a class."""
    return pd.DataFrame(
        {
            "Größe": [5.1, 4.9, -1.25, 1234.5, 6.3, 5.8, 7.1, 0.5, 2.25, 3.0, 4.4, 6.0],
            "petal width": [1, 2, 3, 20, 4, 1, 2, 7, 3, 3, 9, 5],
            "depth": [0.2, 0.125, 1.375, 2.5, 1.9, 2.1, 1.8, 1.0, 0.3, 0.4, 2e-05, 1.1],
            "kind": ["café", "rosé", "New York"] * 4,
        }
    )


@pytest.fixture
def save(tmp_path, caplog):
    """Write text or bytes to a file and return its path. Messages land in `caplog`."""
    caplog.set_level(logging.INFO, logger="qnnc")

    def write(content, name="t.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write

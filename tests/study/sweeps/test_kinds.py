"""The store and the workers serve any kind of point, and keep the kinds apart."""

from dataclasses import dataclass

import pytest

from qnnc.study.sweeps import record, rows
from qnnc.study.sweeps.base import BasePoint, PointKind
from qnnc.study.sweeps.run import run_points
from qnnc.study.sweeps.store import Store, stored_kind

COLUMNS = ["repeat", "square", "device", "seconds", "error", "device_hash", "software", "key"]
SQUARES = PointKind(
    "squares",
    "qnnc squares",
    COLUMNS,
    lambda stored: stored["settings"] | (stored["result"] or {}) | rows.common_cells(stored),
    lambda found: rows.sorted_table(found, COLUMNS, {"square": "Int64"}, ["repeat"]),
    lambda stored: record.fault_in(stored["result"], {"square": record.is_count}),
)


@dataclass(frozen=True, eq=False)
class Square(BasePoint):
    repeat: int
    seed: int = 0
    device: None = None
    run_on: None = None

    @property
    def settings(self):
        return {"device": None, "seed": self.seed, "repeat": self.repeat}

    def check(self):
        return 0.0

    def compute(self):
        return {"square": self.repeat**2}


def test_another_kind_is_stored_resumed_and_mended(tmp_path, computed, results):
    points = [Square(3), Square(1), Square(2)]
    run_points(points[:2], tmp_path, kind=SQUARES)
    path = tmp_path / "points" / f"{points[0].key}.json"
    path.write_text(path.read_text().replace('"square": 9', '"square": "9"'))
    assert run_points(points, tmp_path, kind=SQUARES)["square"].tolist() == [1, 4, 9]
    assert [point.repeat for point in computed] == [3, 1, 3, 2]
    assert results(tmp_path)["square"].tolist() == ["1", "4", "9"]


@pytest.mark.parametrize("log", ["kept", "lost"])
def test_a_folder_holds_one_kind(log, small, tmp_path):
    squares, sweep = tmp_path / "squares", tmp_path / "sweep"
    points = small(devices=None, defaults=["noise_scales"])
    run_points([Square(1)], squares, kind=SQUARES)
    run_points(points, sweep)
    for folder in (squares, sweep) if log == "lost" else ():
        (folder / "sweeps.json").write_text("{")
    assert (stored_kind(squares), stored_kind(sweep)) == ("squares", "classifiers")
    with pytest.raises(ValueError, match=r"holds scores of squares.*`qnnc sweep` another folder"):
        run_points(points, squares)
    with pytest.raises(ValueError, match=r"holds scores of classifiers.*`qnnc squares` another"):
        Store(sweep, SQUARES)

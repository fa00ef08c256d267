import json

import pytest

SIZE = ("--n-train", "100", "--n-features", "256", "--device", "none")


def test_the_table_has_the_bounds_the_gates_and_the_warning_about_loading(qnnc_command):
    flags = ("--sparsity", 4, "--r-max", 0.5, "--epsilon", 0.1, "--failure-probability", 0.5)
    status, out, err = qnnc_command("resources", *SIZE[:4], *flags)
    assert (status, err) == (0, "")
    for text in ("331,981,200", "2.155e+09", "2.586e+09", "25,600", "worst case", "willow_pink"):
        assert text in out
    assert "Loading the data by gates cancels any advantage" in out


def test_json_keeps_huge_counts_exact(qnnc_command):
    _, out, _ = qnnc_command("resources", *SIZE, "--n-train", "1e30", "--json")
    found = json.loads(out)
    assert found["classical"]["direct"] == 256 * 10**30
    assert found["circuits"]["value_oracle"]["rotations"] == 2 ** (100 + 1 + 8)


def test_a_table_is_counted_exactly(qnnc_command, tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("a,b,c,d\n.8,.6,0,0\n.6,.8,0,0\n0,.6,-.8,0\n-.6,0,0,.8\n9,9,9,9\n")
    flags = ("--no-standardize", "--test-row", 2, "--n-train", 3, "--device", "none", "--json")
    status, out, _ = qnnc_command("resources", path, *flags)
    found = json.loads(out)
    settings = [found["settings"][key] for key in ("n_train", "sparsity", "r_max", "unit_vectors")]
    assert (status, settings) == (0, [3, 2, 0.8, True])
    assert found["circuits"]["position_oracle"]["basis"] == "exact"


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ((), "both --n-train and --n-features"),
        ((*SIZE, "--n-train", "1.5"), "not a size"),
        ((*SIZE, "--n-train", "inf"), "not a size"),
        ((*SIZE, "--n-train", "1e999999"), "not a size"),
        ((*SIZE, "--n-train", "1"), "n_train must be"),
        ((*SIZE, "--epsilon", "nan"), "epsilon must be"),
        ((*SIZE, "--unit-length"), "--unit-length needs a data set"),
        (("heart", "--r-max", "1"), "--r-max comes from the data set"),
        (("heart", "--test-row", "0"), "--test-row must be"),
        (("heart", "--n-train", "270"), "from 2 to 269"),
    ],
)
def test_bad_input_exits_with_2(qnnc_command, argv, message):
    status, out, err = qnnc_command("resources", *argv)
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]

"""`--embedding-weight 0`, which takes no negative entry."""

import pytest

UNSIGNED = ["--embedding-weight", 0]
COMMANDS = [["classify"], ["sweep"], ["cluster", "--centroid", "mean", "--method", "inversion"]]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda words: words[0])
def test_a_negative_entry_is_traced_to_its_cause(qnnc_command, tmp_path, command):
    rows = [f"{n + 0.5},{-7 if n == 9 else n % 5},{'xy'[n % 2]}" for n in range(12)]
    (table := tmp_path / "own.csv").write_text("\n".join(["a,b,label", *rows]))
    status, _, message = qnnc_command(*command, table, *UNSIGNED, "--no-standardize")
    assert status == 2
    assert "row 10 of own.csv has -7 in column 'b'" in message
    status, _, message = qnnc_command(*command, "iris", *UNSIGNED)
    assert status == 2
    assert "standardizing or PCA makes entries of iris negative" in message


def test_compile_makes_examples_that_it_takes(qnnc_command):
    status, printed, _ = qnnc_command("compile", "inversion", *UNSIGNED, "--features", 4, "--json")
    assert (status, '"qubits"' in printed) == (0, True)

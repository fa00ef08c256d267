"""Each option, declared once. Cirq loads only when a value is checked, so `--help` is quick."""

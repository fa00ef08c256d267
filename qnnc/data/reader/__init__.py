"""The table reader. `table` is the way in."""

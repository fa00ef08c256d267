"""Sets the rows of a sweep against their controls and each other, split by split."""

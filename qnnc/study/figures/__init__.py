"""The figures of a study, and their style."""

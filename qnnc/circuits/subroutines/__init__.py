"""The paper's subroutines, one to a file, and their catalogue."""

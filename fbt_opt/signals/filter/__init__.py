"""Running a design over arrays, pandas objects and files."""

"""Small helpers that the rest of the library shares. None of them is public."""

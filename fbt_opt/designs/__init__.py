"""A finished design: its scores, its file, and its text for a console or a notebook."""

"""Reading recordings: tables and frames, and the one clock that serves both."""

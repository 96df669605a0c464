"""Files and folders: atomic writes, locks, format numbers, and specifications as JSON."""

"""Values with no files and no printing: filters, specifications, notes, and the declarations."""

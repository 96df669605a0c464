"""Writing a design as source code, rounded and scaled where the format needs it."""

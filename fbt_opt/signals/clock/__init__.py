"""From columns to time: which is the clock, and when each row was sampled."""

"""From columns to time: their roles, the timeline, and evenly sampled segments."""

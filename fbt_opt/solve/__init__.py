"""The best rational filter of one order for any target, and the proof that none is better."""

"""Recorded signals: reading them, estimating their derivatives, and filtering them."""

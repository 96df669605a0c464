"""Designs with short coefficients: monic sections on a grid of 2⁻ᴮ, and one free gain."""

"""Quantised designs: monic sections with coefficients on a grid of 2⁻ᴮ, and one free gain."""

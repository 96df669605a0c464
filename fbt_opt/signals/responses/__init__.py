"""A Table as a frequency response, in hertz, decibels and degrees."""

"""Derivatives and integrals with no delay, from a model that is fitted to the recording itself."""

"""The search: the scan, the Optuna study, Pareto fronts, and what is said of the outcome."""

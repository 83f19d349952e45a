"""The table that passes from one estimator to the next."""

"""Search settings with Optuna and log the runs with MLflow."""

"""Log runs and models with MLflow, which is imported only when it is used."""

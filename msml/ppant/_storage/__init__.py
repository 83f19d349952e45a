"""Classifiers of scikit-learn within a model file, without pickle."""

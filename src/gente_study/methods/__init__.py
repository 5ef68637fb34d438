"""Estimators as the study runs them: a sample in, effects on its held-out half out."""

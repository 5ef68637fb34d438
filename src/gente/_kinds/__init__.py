"""The kinds of treatment: arms (two or more), a dose, and an instrument.

A kind fits its nuisances with any learner, and turns them into scores. Its `Fit` is what a fitted
estimator holds, and each of its `Contrast`s gives the scores that the shared answers are made from.
"""

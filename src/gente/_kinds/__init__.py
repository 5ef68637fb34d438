"""The kinds of treatment, with a folder for each: arms (two or more), a dose, and an instrument.

A kind reads its input, fits its nuisances with any learner and turns them into scores. It also
supplies its own tables, its words and sections in the report, and its stored form. No other layer
but the estimators asks which kind it has.
"""

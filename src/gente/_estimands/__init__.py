"""The estimands and tests that the kinds of treatment share. They know no network and no DataFrame.

Each module opens with its formula, its score and its source.
"""

"""Do the paper's conclusions survive? Its comparison again, with one of its choices changed."""

from gente_study.studies.second_look import ablations, audit, peers, rates

__all__ = ["ablations", "audit", "peers", "rates"]

"""Standard errors, intervals and tests, from held-out predictions. It knows no network."""

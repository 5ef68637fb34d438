"""Arms whose outcome is a time to an event, which the end of follow-up may have censored."""

"""AdaptiveGenTE: sparse networks and soft rules, weighed against each other out of fold."""

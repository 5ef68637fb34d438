"""AdaptiveGenTE: sparse networks that choose their own penalty out of fold."""

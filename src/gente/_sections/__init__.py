"""What an analysis is made of, and the sections, words and figures that the kinds share."""

"""Words and pictures from finished estimates. Nothing here computes a statistic."""

"""Tables, figures, the verdict and the page. They read records and fit nothing."""

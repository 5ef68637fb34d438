"""The estimator of Nareklishvili, Polson and Sokolov, with the settings of their runs."""

"""Two or more arms, which are as good as random given the covariates."""

"""Series: values, with the times and covariates of their rows."""

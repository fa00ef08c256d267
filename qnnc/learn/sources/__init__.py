"""Where an estimator's distances come from, with one class for each source."""

"""The likelihoods inside other packages' filters. Each module needs the extra of its name."""

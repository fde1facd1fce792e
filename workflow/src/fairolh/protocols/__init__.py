"""A module per protocol, and what they share: reports, noise, the aggregator and estimators."""

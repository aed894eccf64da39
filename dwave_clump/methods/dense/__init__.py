"""The tuned search's moves on models in which most variables are coupled."""

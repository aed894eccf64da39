"""The dimod samplers: keywords and models in, a SampleSet out."""

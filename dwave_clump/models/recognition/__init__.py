"""Reading constraints and products back out of a QUBO's biases.

What is recognised only proposes states. Every row is judged on the user's own model, so a wrong
guess costs time and never correctness.
"""

"""Markov transitions. Each takes the random stream and a state, and updates it in place."""

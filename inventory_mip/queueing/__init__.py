"""Compiled Erlang, Poisson and negative binomial kernels."""

"""Sliding of a gravity dam on its foundation (Altarejos-García et al. 2015)."""

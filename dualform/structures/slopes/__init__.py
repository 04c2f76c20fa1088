"""Embankment slopes: the whole slope as a series system of circular slip surfaces."""

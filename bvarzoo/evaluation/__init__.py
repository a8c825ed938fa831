"""Judging forecasts out of sample: backtests, scores and tests of accuracy."""

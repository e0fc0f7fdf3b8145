"""Figures for --plot."""

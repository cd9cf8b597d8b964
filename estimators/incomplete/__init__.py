"""Fits of panels with holes and slower series, and fits moved on to later data."""

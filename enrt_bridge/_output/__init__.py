"""Presenting results. Each becomes a Report, which is rendered as text or as HTML."""

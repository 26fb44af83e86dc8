"""The report: one HTML page that needs no other file."""

from .page import MARK, render_report

__all__ = ["MARK", "render_report"]

"""One self-contained HTML page that says what a recording shows."""

from analysis.report.writer import Report, write_report

__all__ = ["Report", "write_report"]

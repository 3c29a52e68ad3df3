"""The census report: what its template imports. `make` runs the template and typesets it."""

from popmodels.compendium.report import summary, tables, wording
from popmodels.compendium.report.assessment import assess
from popmodels.compendium.report.results import results

__all__ = ["assess", "results", "summary", "tables", "wording"]

"""What the answer means: which variables matter, what each limit costs, and how sure a fit is.

It rests on the derivatives that the method has paid for. A wrong figure is worse than none, so each comes with an
estimate of its own error, and is left out where that is too large.
"""

from clarsta_core.report.assembly import report_on
from clarsta_core.report.records import BindingLimit, Note, Report, ReportedVariable
from clarsta_core.report.site import Site

__all__ = ["BindingLimit", "Note", "Report", "ReportedVariable", "Site", "report_on"]

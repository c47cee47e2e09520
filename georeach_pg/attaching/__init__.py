"""Makes a graph follow an application's own tables. `sql/routines/attach/` does the following."""

from georeach_pg.attaching.steps import attach, detach, resync
from georeach_pg.attaching.summary import AttachSummary
from georeach_pg.attaching.transactions import Transactions

__all__ = ["AttachSummary", "Transactions", "attach", "detach", "resync"]

"""The names under which release 0.1.0 offered modules that have moved. They still import, with a warning."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A module that was split has all its successors here, with spaces between them.
MOVED = {
    "app.ingest.assemble": "app.ingest.meaning.assemble",
    "app.ingest.currencies": "app.ingest.meaning.currencies",
    "app.ingest.dates": "app.ingest.cells.dates",
    "app.ingest.debts": "app.ingest.meaning.debts",
    "app.ingest.delimited": "app.ingest.formats.delimited",
    "app.ingest.doubts": "app.ingest.layouts.doubts",
    "app.ingest.encoding": "app.ingest.formats.encoding",
    "app.ingest.firms": "app.ingest.meaning.firms",
    "app.ingest.headers": "app.ingest.layouts.headers",
    "app.ingest.keys": "app.ingest.layouts.keys",
    "app.ingest.layout": "app.ingest.layouts.layout",
    "app.ingest.merge": "app.ingest.meaning.merge",
    "app.ingest.numbers": "app.ingest.cells.numbers",
    "app.ingest.options": "app.ingest.layouts.options",
    "app.ingest.rates": "app.ingest.meaning.rates",
    "app.ingest.rows": "app.ingest.meaning.rows app.ingest.layouts.margins",
    "app.ingest.scales": "app.ingest.meaning.scales",
    "app.ingest.scan": "app.ingest.layouts.scan",
    "app.ingest.series": "app.ingest.meaning.series",
    "app.ingest.sheet": "app.ingest.formats.sheet",
    "app.ingest.table": "app.ingest.meaning.table",
    "app.ingest.titles": "app.ingest.cells.titles",
    "app.ingest.units": "app.ingest.cells.units",
    "app.ingest.variables": "app.ingest.meaning.variables",
    "app.ingest.vocabulary": "app.ingest.cells.vocabulary",
    "app.ingest.walk": "app.ingest.layouts.walk",
    "app.ingest.wide": "app.ingest.layouts.wide",
    "app.ingest.workbook": "app.ingest.formats.workbook",
    "app.services.audit": "app.records.audit",
    "app.services.callers": "app.records.callers",
    "app.services.data_checks": "app.services.fitting.data_checks",
    "app.services.dataset_store": "app.records.datasets",
    "app.services.datasets": "app.records.uploads",
    "app.services.dispatcher": "app.execution.dispatcher",
    "app.services.example_data": "app.records.example_data",
    "app.services.fits": "app.services.fitting.fits",
    "app.services.fitting_plan": "app.services.fitting.plan",
    "app.services.fitting_sample": "app.services.fitting.sample",
    "app.services.helpers": "app.execution.processes",
    "app.services.job_work": "app.execution.job_work",
    "app.services.jobs": "app.execution.jobs",
    "app.services.json_input": "app.records.json_input",
    "app.services.keys": "app.records.keys",
    "app.services.level_checks": "app.services.fitting.level_checks",
    "app.services.limits": "app.execution.limits",
    "app.services.metrics": "app.execution.metrics",
    "app.services.pd_rr_book": "app.services.pd_rr.book",
    "app.services.pd_rr_contributions": "app.services.pd_rr.contributions",
    "app.services.pd_rr_curve": "app.services.pd_rr.curve",
    "app.services.pd_rr_dependence": "app.services.pd_rr.dependence",
    "app.services.pd_rr_diagnostics": "app.services.pd_rr.diagnostics",
    "app.services.pd_rr_histories": "app.services.pd_rr.histories",
    "app.services.pd_rr_regressions": "app.services.pd_rr.regressions",
    "app.services.pd_rr_simulation": "app.services.pd_rr.simulation",
    "app.services.pd_rr_table": "app.services.pd_rr.table",
    "app.services.preload": "app.execution.preload",
    "app.services.qmc_draws": "app.services.qmc.draws",
    "app.services.rankings_columns": "app.services.rankings.columns",
    "app.services.recorder": "app.records.recorder",
    "app.services.replay": "app.execution.replay",
    "app.services.reports": "app.records.reports",
    "app.services.runner": "app.execution.runner",
    "app.services.runs": "app.records.runs",
    "app.services.store": "app.records.store",
    "app.services.study": "app.execution.study",
    "app.services.versions": "app.records.versions",
    "app.services.worker": "app.execution.worker",
}


class MovedModules(MetaPathFinder, Loader):
    """An old name gives the very module that took its place, so that classes and patches are shared."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        names = MOVED[module.__name__].split()
        warnings.warn(f"{module.__name__} has moved to {' and '.join(names)}.", DeprecationWarning, stacklevel=2)
        successors = [importlib.import_module(name) for name in names]
        if len(successors) == 1:
            sys.modules[module.__name__] = successors[0]
            return
        for successor in reversed(successors):
            vars(module).update({name: value for name, value in vars(successor).items() if not name.startswith("__")})

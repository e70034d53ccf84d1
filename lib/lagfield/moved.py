"""Keep the module names of release 0.1.0 importable, for its programs and its pickled results."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and the modules that now hold its names.
NEW_PLACES: dict[str, list[str]] = {
    "lagfield._curvature": ["lagfield.core.curvature"],
    "lagfield._progress": ["lagfield.core.progress"],
    "lagfield._system": ["lagfield.core.kernel_system"],
    "lagfield._validate": ["lagfield.core.validation"],
    "lagfield.cli": ["lagfield_teach.cli"],
    "lagfield.homework": [],
    "lagfield.homework.batch": ["lagfield_teach.grading.batch"],
    "lagfield.homework.checks": ["lagfield.checks.sheet", "lagfield.checks.answers.question"],
    "lagfield.homework.compare": ["lagfield.checks.answers.compare"],
    "lagfield.homework.feedback": ["lagfield_teach.grading.feedback"],
    "lagfield.homework.formulas": ["lagfield.checks.answers.formulas"],
    "lagfield.homework.grading": ["lagfield_teach.grading.marking"],
    "lagfield.homework.individual": ["lagfield.checks.individual"],
    "lagfield.homework.kernel": ["lagfield_teach.grading.kernel"],
    "lagfield.homework.notebook": ["lagfield.checks.notebook"],
    "lagfield.homework.rebuild": ["lagfield_teach.grading.rebuild"],
    "lagfield.homework.refresh": ["lagfield_teach.sheets.refresh"],
    "lagfield.homework.report": ["lagfield_teach.grading.report"],
    "lagfield.homework.roster": ["lagfield_teach.platforms.roster"],
    "lagfield.homework.running": ["lagfield_teach.grading.running"],
    "lagfield.homework.sandbox": ["lagfield_teach.grading.sandbox"],
    "lagfield.homework.sheets": ["lagfield_teach.sheets.building"],
    "lagfield.homework.submissions": ["lagfield_teach.platforms.submissions"],
    "lagfield.homework.tables": ["lagfield_teach.platforms.tables"],
    "lagfield.homework.worker": ["lagfield_teach.grading.worker"],
    "lagfield.homework.written": ["lagfield_teach.grading.written"],
    "lagfield.publish": [],
    "lagfield.publish.book": ["lagfield_teach.publish.book"],
    "lagfield.publish.edition": ["lagfield_teach.publish.edition"],
    "lagfield.publish.live": ["lagfield_teach.publish.live"],
    "lagfield.publish.output": ["lagfield_teach.publish.output"],
    "lagfield.publish.pdf": ["lagfield_teach.publish.pdf"],
    "lagfield.publish.reference": ["lagfield_teach.publish.reference"],
    "lagfield.publish.selection": ["lagfield_teach.publish.selection"],
    "lagfield.publish.site": ["lagfield_teach.publish.site"],
    "lagfield.publish.slides": ["lagfield_teach.publish.slides"],
    "lagfield.publish.tools": ["lagfield_teach.publish.tools"],
    "lagfield.spatial._sites": ["lagfield.spatial.sites", "lagfield.spatial.drift"],
    "lagfield.temporal._banded": ["lagfield.temporal.linear.banded"],
    "lagfield.temporal._dates": ["lagfield.core.time_axis"],
    "lagfield.temporal._fits": ["lagfield.core.summaries"],
    "lagfield.temporal._likelihood": ["lagfield.temporal.arima.likelihood"],
    "lagfield.temporal._problem": ["lagfield.temporal.arima.specification"],
    "lagfield.temporal._regressors": ["lagfield.temporal.arima.future_regressors"],
    "lagfield.temporal._search": ["lagfield.temporal.arima.maximisation"],
    "lagfield.temporal._starts": ["lagfield.temporal.arima.starting_values"],
    "lagfield.temporal.arh": ["lagfield.temporal.curves.arh"],
    "lagfield.temporal.arma": ["lagfield.temporal.linear.arma"],
    "lagfield.temporal.autoregression": ["lagfield.temporal.linear.autoregression"],
    "lagfield.temporal.correlation": ["lagfield.temporal.describe.correlation"],
    "lagfield.temporal.decomposition": ["lagfield.temporal.describe.decomposition"],
    "lagfield.temporal.evaluation": ["lagfield.temporal.smoothing.evaluation"],
    "lagfield.temporal.filters": ["lagfield.temporal.describe.filters"],
    "lagfield.temporal.gabor": ["lagfield.temporal.frequency.gabor"],
    "lagfield.temporal.garch": ["lagfield.temporal.volatility.garch"],
    "lagfield.temporal.garch_fit": ["lagfield.temporal.volatility.fit"],
    "lagfield.temporal.kalman": ["lagfield.temporal.state_space.kalman"],
    "lagfield.temporal.kalman_fit": ["lagfield.temporal.state_space.fit"],
    "lagfield.temporal.prediction": ["lagfield.temporal.linear.prediction"],
    "lagfield.temporal.recurrences": ["lagfield.temporal.linear.recurrences"],
    "lagfield.temporal.selection": ["lagfield.temporal.arima.selection"],
    "lagfield.temporal.spectra": ["lagfield.temporal.frequency.spectra"],
    "lagfield.temporal.transfer": ["lagfield.temporal.arima.transfer"],
    "lagfield.temporal.trend": ["lagfield.temporal.describe.trend"],
    "lagfield.temporal.unitroot": ["lagfield.temporal.arima.unitroot"],
    "lagfield.temporal.whiteness": ["lagfield.temporal.describe.whiteness"],
}


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        if name not in NEW_PLACES:
            return None
        return ModuleSpec(name, self, is_package=not NEW_PLACES[name])

    def exec_module(self, module: ModuleType) -> None:
        for place in NEW_PLACES[module.__name__]:
            names = vars(import_module(place))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


# First in the list, since a zip unpacked over an earlier edition leaves the old files behind.
sys.meta_path.insert(0, _OldNames())

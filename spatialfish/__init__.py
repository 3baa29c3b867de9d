"""An agent-based spatial simulator for fisheries on animals that hardly move.

The names in ``__all__`` are the public API. Each is imported on first use, so that the command line
starts at once and batches never load Mesa.
"""

import importlib
from typing import Any

from spatialfish.version import __version__

_MODULES = {
    "run": "simulation",
    "check_scenario": "checking",
    "load_scenario": "scenario.loader",
    "init_scenario": "scenario.copying",
    "Scenario": "scenario.loader",
    "load_results": "results.storage",
    "Results": "results.results",
    "Findings": "results.findings",
    "write_report": "report.run.writing",
    "build_coast": "coast.layer",
    "tune": "design.tuning.tuning",
    "sweep": "design.sweeps.sweeping",
    "design_rotation": "design.rotation.designing",
    "design_reserves": "design.reserves.designing",
    "advise": "analysis.advice.advise",
    "harvest_patterns": "analysis.patterns.analysis",
    "calibrate_fleet": "analysis.calibration.calibrating",
    "reproduce": "studies.reproduction",
    "per_recruit": "analysis.per_recruit",
    "reference_points": "analysis.reference_points",
    "insurance": "analysis.insurance",
    "analyse_survey": "analysis.surveys.analysis",
    "fit_productivity": "analysis.fits.productivity",
    "fit_ricker": "analysis.fits.ricker",
    "fit_depletion": "analysis.fits.depletion",
    "fit_effort": "analysis.fits.effort",
    "FisheryModel": "engine.model",
    "Harvester": "engine.model",
    "live_view": "report.live",
    "OpeningRule": "rules.base",
    "LimitRule": "rules.base",
    "Observations": "rules.base",
    "InputError": "errors",
    "InputWarning": "errors",
}

__all__ = ["__version__", *_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'spatialfish' has no attribute '{name}'")
    return getattr(importlib.import_module(f"spatialfish.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

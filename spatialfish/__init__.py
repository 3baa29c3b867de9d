"""Spatial management strategy evaluation (MSE) for fisheries on animals that hardly move.

The names in ``__all__`` are the public API. Each is imported on first use, so that the command line
starts at once and batches never load Mesa.
"""

import importlib
from typing import Any

from spatialfish.version import __version__

_MODULES = {
    "run": "running.simulation",
    "check_scenario": "running.checking",
    "load_scenario": "scenario.loader",
    "init_scenario": "scenario.copying",
    "Scenario": "scenario.loader",
    "load_results": "results.storage",
    "Results": "results.results",
    "Findings": "results.findings",
    "write_report": "report.run.page",
    "build_coast": "coast.layer",
    "plan": "planning.plan",
    "tune": "design.tuning.tune",
    "sweep": "design.sweeps.sweep",
    "design_rotation": "design.rotation.design",
    "design_reserves": "design.reserves.design",
    "advise": "advice.advise",
    "harvest_patterns": "field_data.patterns.analysis",
    "calibrate_fleet": "fitting.calibration",
    "reproduce": "studies.catalogue",
    "per_recruit": "species.per_recruit",
    "reference_points": "species.reference_points",
    "insurance": "design.insurance",
    "analyse_survey": "field_data.surveys.analysis",
    "fit_history": "fitting.history.fit",
    "fit_productivity": "fitting.productivity",
    "fit_ricker": "fitting.ricker",
    "fit_depletion": "fitting.trap_seasons",
    "fit_effort": "fitting.trap_seasons",
    "FisheryModel": "engine.mesa_model",
    "Harvester": "engine.mesa_model",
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

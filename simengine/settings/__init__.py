"""Every option, declared once.

The Python keywords, the command line, the settings file, the manifest and the manual's table all come from
these declarations. Nothing here imports a numerical library, which keeps `--help` instant.
"""

from simengine.settings.commands import (
    COMMANDS,
    BacktestSettings,
    BoundsSettings,
    DiscountSettings,
    InspectSettings,
    PlanSettings,
    ReproduceSettings,
    SolveSettings,
    StressSettings,
)
from simengine.settings.groups import CatalogueTerms, Costs, Parallel, Reading
from simengine.settings.options import Option, Settings

__all__ = [
    "COMMANDS", "BacktestSettings", "BoundsSettings", "CatalogueTerms", "Costs", "DiscountSettings",
    "InspectSettings", "Option", "Parallel", "PlanSettings", "Reading", "ReproduceSettings", "Settings",
    "SolveSettings", "StressSettings",
]  # fmt: skip

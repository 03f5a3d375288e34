"""Every option, declared once.

The Python keywords, the command line, the settings file, the manifest and the manual's table all come from
these declarations. Nothing here imports a numerical library, which keeps `--help` instant.
"""

from simengine.settings.groups import CatalogueTerms, Costs, Parallel, Reading
from simengine.settings.options import Option, Settings

__all__ = ["CatalogueTerms", "Costs", "Option", "Parallel", "Reading", "Settings"]

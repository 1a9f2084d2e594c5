"""Seismic deconvolution and demultiple as PyLops operators.

The public names are listed in ``__init__.pyi`` and load on first use, so that
``pylops-sc --help`` does not wait for PyLops and nothing waits for Matplotlib.
"""

import lazy_loader

from pylops_sc._moved import keep_earlier_homes

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.2.0"
keep_earlier_homes()

"""Form-finding, geometry correction and analysis of cable-rod networks.

The public names are listed in ``__init__.pyi``, and each is imported when it is first used.
"""

import logging

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

logging.getLogger(__name__).addHandler(logging.NullHandler())

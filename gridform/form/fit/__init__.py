"""Change force densities until the loaded net comes as near as it can to a target."""

from gridform.form.fit.aims import ForceAim, LengthAim, LoadPathAim, ReactionAim
from gridform.form.fit.fitting import fit_form

__all__ = ["ForceAim", "LengthAim", "LoadPathAim", "ReactionAim", "fit_form"]

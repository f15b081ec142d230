"""``model.html``: a model that turns in any browser. Neither making nor showing it needs OpenGL."""

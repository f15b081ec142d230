"""Pictures and windows, by PyVista. ``gridform.show`` and ``gridform.live`` open them."""

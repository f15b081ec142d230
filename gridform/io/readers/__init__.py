"""One reader per format. Each fills a ``Draft``, which ``assemble`` makes a network. Internal."""

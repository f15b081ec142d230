"""Run the command line, and log the window's state after each result. Run by test_window."""

import json

from gridform.cli import main
from gridform.interactive.following import Follower

take = Follower.take


def logged(self, outcome):
    take(self, outcome)
    viewer = self.viewer
    state = {
        "frame": viewer.frame.name,
        "height": viewer.frame.network.nodes[:, 2].max(),
        "camera": [*viewer.plotter.camera.direction, viewer.plotter.camera.parallel_scale],
        "warned": self._warning is not None,
    }
    print("state", json.dumps(state), flush=True)


if __name__ == "__main__":
    Follower.take = logged
    main()

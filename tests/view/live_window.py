"""Open the live viewer on a scene, and log its state after each picture. Run by test_window."""

import json
import sys
from pathlib import Path

import numpy as np

import gridform as gf
from gridform.interactive import shaping


def watched(viewer):
    def log(*_):
        height = viewer.plotter.window_size[1]
        pixels = viewer.canvas.on_screen(viewer.canvas.nodes)[:, :2] * [1, -1] + [0, height - 1]
        state = {
            "corner": list(viewer.plotter.render_window.GetPosition()),
            "pixels": np.round(pixels).tolist(),
            "nodes": viewer.form.nodes.tolist(),
            "q": viewer.q.tolist(),
            "picked": None if viewer.picked is None else viewer.describe(viewer.picked),
            "surface": viewer.style.surface,
        }
        print(json.dumps(state), flush=True)

    viewer.interact()
    viewer.plotter.render_window.AddObserver("EndEvent", log)
    viewer.plotter.show()


if __name__ == "__main__":
    shaping.open_window = watched
    shaping.live_scene(gf.read_scene(Path(sys.argv[1])))

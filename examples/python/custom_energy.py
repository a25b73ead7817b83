"""An energy of your own: keep one cage vertex from moving anything further than 1 away."""

import numpy as np
import vbc

corners = np.array([[0, 0], [2, 0], [3, 1], [2, 2], [0, 2], [-1, 1]], float)
smooth = vbc.train(corners, [[0, 1, 2, 3, 4, 5]], steps=200)


def short_reach(step: vbc.Step) -> float:
    points = step.interior_points(500)
    query = step.query(points)
    gradient = np.zeros_like(query.weights)
    gradient[:, 0] = (np.linalg.norm(points - corners[0], axis=1) > 1) / len(points)
    query.backward(gradient)
    step.add_smoothness(0.05)
    return float((gradient * query.weights).sum())


tuned = vbc.fine_tune(smooth, short_reach)
before, after = (model.weights([[1, 1]])[0, 0] for model in (smooth, tuned))
print(f"vertex 0's weight in the middle: {before:.3f} before, {after:.3f} after")
assert after < before / 2

"""An energy of second derivatives: the weights' gradients should change little from place to place."""

import numpy as np
import vbc

corners = np.array([[0, 0], [3, 0], [3, 1], [1, 1], [1, 3], [0, 3]], float)
start = vbc.train(corners, [[0, 1, 2, 3, 4, 5]], steps=200)
random, losses = np.random.default_rng(0), []


def bending(step: vbc.Step) -> float:
    points = step.interior_points(500)
    here, beside = step.query(points), step.query(points + random.normal(0, 0.1, points.shape))
    change = beside.gradients - here.gradients
    beside.backward(2 * change / len(points))
    here.backward(-2 * change / len(points))
    losses.append(float((change**2).sum() / len(points)))
    return losses[-1]


vbc.fine_tune(start, bending, learning_rate=0.01)
before, after = np.mean(losses[:10]), np.mean(losses[-10:])
print(f"bending: {before:.4f} before, {after:.4f} after")
assert after < before

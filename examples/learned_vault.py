"""Train a small neural network, through the solver, to give the q of a vault for any target.

The network never sees a right answer: its loss is how far the solved form lies from the target.
Whatever it proposes is in equilibrium, and in compression. It needs the 'jax' extra.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax.example_libraries import optimizers, stax

import gridform as gf

u, v = np.meshgrid(*[np.linspace(-1, 1, 7)] * 2, indexing="ij")
net = gf.Network.from_grid(np.stack([4 * u, 4 * v, 0 * u], axis=-1))
x, y = net.nodes[:, :2].T / 4
solve = gf.differentiable(net, "jax")
WEIGHT = [0.0, 0.0, -1.0]

begin, predict = stax.serial(stax.Dense(16), stax.Tanh, stax.Dense(len(net.edges)))


def target(design):
    """A design is two numbers from -1 to 1: the rise, and how far the crown leans along x."""
    heights = (2 + 0.7 * design[0]) * (1 - x**2) * (1 - y**2) * (1 + 0.4 * design[1] * x)
    return jnp.asarray(net.nodes).at[:, 2].set(heights)


def densities(weights, design):
    return -jnp.exp(predict(weights, design))


def loss(weights, designs):
    def squared_miss(design):
        return jnp.sum((solve(densities(weights, design), WEIGHT) - target(design)) ** 2, axis=1)

    return jax.vmap(squared_miss)(designs).mean()


start, update, weights_of = optimizers.adam(optimizers.exponential_decay(0.03, 150, 0.1))


@jax.jit
def train(step, state, designs):
    return update(step, jax.grad(loss)(weights_of(state), designs), state)


random = np.random.default_rng(0)
state = start(begin(jax.random.key(0), (2,))[1])
unseen = random.uniform(-1, 1, (16, 2))
before = np.sqrt(loss(weights_of(state), unseen))
for step in range(150):
    state = train(step, state, random.uniform(-1, 1, (6, 2)))
after = np.sqrt(loss(weights_of(state), unseen))
print(f"RMS miss on unseen targets: {before:.3f} m before training, {after:.3f} m after.")
if not after < before / 5:
    raise SystemExit("The network did not learn.")

Path("out").mkdir(exist_ok=True)
q = np.asarray(densities(weights_of(state), unseen[0]))
gf.export(gf.find_form(net, q, WEIGHT), "out/learned_vault.obj")

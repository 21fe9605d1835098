"""Parameter sets of Grover, Kundu and Mitra's simulations."""

from .component import Component

CASE_I = (Component(2, 3, 1.5, 0.5, 2.5, 0.75),)
CASE_II = (Component(5, 4, 2.1, 0.1, 1.25, 0.25), Component(3, 2, 1.5, 0.5, 1.75, 0.75))
TEXTURE = (
    Component(6, 6, 2.75, 0.05, 2.5, 0.075),
    Component(2, 2, 1.75, 0.01, 1.5, 0.025),
    Component(1, 1, 1.5, 0.15, 2.0, 0.25),
    Component(0.5, 0.5, 1.75, 0.75, 2.75, 0.275),
    Component(0.1, 0.1, 1.95, 0.95, 2.95, 0.295),
)

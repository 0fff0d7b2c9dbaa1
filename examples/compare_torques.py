"""Ask which torque slows a pulsar: once where the data can tell, and once where timing noise hides it."""

import kalmanbrake as kb
from simulate import Recipe, simulate

PULSARS = {
    "A young, quiet pulsar": Recipe(torque="quadrupole", nudot=-5e-13, noise_values={"sigma2": 1e-58}),
    "An older, noisy pulsar": Recipe(torque="quadrupole"),
}

for words, recipe in PULSARS.items():
    pulsar = simulate(recipe, seed=1).pulsar()  # for your own, use kb.load(par, tim)
    selection = kb.select(pulsar, torques=["dipole", "quadrupole", "r-mode"], seed=1)
    print(f"{words}, slowed by a quadrupole:")
    for model in selection["models"]:
        print(f"  {model['torque']:12} ln Z = {model['log_evidence']:9.2f}  probability {model['probability']:.3f}")
    print(f"  {selection['verdict']}\n")

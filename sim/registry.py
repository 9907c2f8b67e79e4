"""The models. Each package holds `parameters.Parameters` and `model.MODEL`."""

MODEL_PACKAGES = {
    "social-force": "sim.social_force",
    "headway": "sim.headway",
    "automaton": "sim.automaton",
    "stream": "sim.stream",
}

"""The paper's parameters, which the schemes, the theory and the simulator share."""

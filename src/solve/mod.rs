//! Trajectories, their sensitivities, and stochastic runs.

//! Observation models, the argmin solver and multistart.

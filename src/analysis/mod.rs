//! R0, Rt, equilibria, stability, thresholds and sensitivity.

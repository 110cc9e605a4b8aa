//! Config and model files, however an editor saved them.

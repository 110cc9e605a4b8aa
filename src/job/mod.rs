//! The config, and the pipeline that yields one serialisable run.

//! Tests of the built program, as a user would call it.
#![allow(dead_code)]

mod analysis;
mod fit;
mod folder;
mod manual;
mod model;
mod outbreak;
mod projection;
mod report;
mod service;
mod source;
mod store;
mod uncertainty;

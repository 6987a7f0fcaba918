//! Exact MCMC for latent Gaussian models on maps, with no R in it.
//!
//! The caller describes a task as a plain [`Value`], and gets a [`Value`] back: either directly
//! from [`perform`], or through a [`Job`], which can be watched and cancelled.
//!
//! Each layer uses only the layers below it, which `tests/layers.rs` checks. The module comments of
//! `model`, `whitening` and `sampler` define the symbols and words that all layers share, and
//! `docs/sampler.md` derives the methods.
//!
//! | layer | job |
//! |---|---|
//! | `task` | one entry for each task, and the background job |
//! | `posterior` | what is computed from draws |
//! | `sampler` | chains, their moves, and their adaptation |
//! | `whitening` | the map from standard normals to the latent vector |
//! | `model` | the likelihood, the predictor, and the priors of its parts |
//! | `numeric` | linear algebra, special functions and variates |
//! | `value`, `monitor`, `error` | plain data, progress and failures |

mod error;
mod model;
mod monitor;
mod numeric;
mod posterior;
mod sampler;
mod task;
mod value;
mod whitening;

pub use error::{Error, Result};
pub use monitor::Monitor;
pub use task::{perform, Job};
pub use value::Value;

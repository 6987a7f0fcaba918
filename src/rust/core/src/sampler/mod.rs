//! The samplers, and the running of their chains. `docs/sampler.md` derives them.

mod adapt;
mod chain;
mod gibbs;
mod moves;
mod route;
pub mod run;
mod settings;
mod turns;
mod whitened;

pub use gibbs::Gibbs;
pub use route::{choose_route, term_by_term};
pub use whitened::Whitened;

#[cfg(test)]
mod tests;

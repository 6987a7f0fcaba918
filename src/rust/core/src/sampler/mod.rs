//! The samplers, and the running of their chains. `docs/sampler.md` derives them.

mod adapt;
mod chain;
mod gibbs;
mod moves;
pub mod run;
mod whitened;

pub use gibbs::Gibbs;
pub use whitened::Whitened;

#[cfg(test)]
mod tests;

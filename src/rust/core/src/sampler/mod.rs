//! The samplers, and the running of their chains. `docs/sampler.md` derives them.
//!
//! The default sampler moves the whitened latent vector z and the parameters θ (see `whitening` for
//! z, the sites, Z and R). One round of all its moves is a *sweep*. Its other words are defined
//! where they are implemented:
//!
//! | word | meaning | module |
//! |---|---|---|
//! | route | the scheme of whitening for each turn | `route` |
//! | turn | a Gibbs block that moves some large terms and holds the rest | `turns` |
//! | block | active parameters that are proposed together | `moves::hyper` |
//! | leap | an independence proposal for a block | `moves::hyper` |
//! | window | one stage of the warm-up | `adapt::warmup` |
//! | scouting | the exploration of a tempered density of θ | `adapt::scout` |
//! | pass | a scan of moves of each area's ψ, u and v | `moves::area::pass` |
//! | glide | a joint move of ν and all the areas' ψ | `moves::area::glide` |
//! | trade, drift | moves of ψ where the data fix b | `moves::area::pinned` |
//! | tilt | an area's adjustment to its standardised ψ | `moves::area::tilt` |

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

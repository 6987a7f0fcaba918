//! Joint-distribution tests of the whole sampler, with its start-up and tuning.
//!
//! Parameters are drawn from the prior by dense algebra that shares no code with the sampler, and
//! data from the parameters. A posterior draw then has the same joint distribution with the data as
//! the true parameters have. So for any statistic, the posterior mean minus the true value has mean
//! zero over independent data sets, however the chain is autocorrelated.

mod cases;
mod cells;
mod families;
mod fields;
mod harness;
mod priors;
mod terms;

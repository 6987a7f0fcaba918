//! The models that are tested.

mod copies;
mod mixing;
mod plain;
mod second;
mod surveys;
mod terms;
mod time;

use crate::cells::*;
use crate::families::*;
use crate::fields::*;
use crate::harness::Case;
use crate::priors::Prior::*;
use crate::terms::*;

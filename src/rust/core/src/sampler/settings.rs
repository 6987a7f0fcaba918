//! Every setting of the default sampler, with its reason. They change its speed, and never the
//! distribution that it draws from. `bench/ordinary` measures a change to one.

use std::ops::Range;

// The start of a chain.

/// The most rounds of any search at the start. A search that takes more is going nowhere.
pub const MOST_ROUNDS: usize = 30;
/// The step of finite differences in θ's coordinates, which are about 0 ± 1 before any data.
pub const DIFFERENCE: f64 = 0.02;
/// The longest Newton step in those coordinates. The sites cannot be trusted further away.
pub const LONGEST_STEP: f64 = 1.5;
/// Chains start this many times further from the mode than a posterior draw, so that R-hat can tell
/// if they fail to meet.
pub const DISPERSION: f64 = 2.0;
/// A second climb starts this much further towards little noise and loose terms, on the log scale.
pub const SECOND_START: f64 = 4.5;

// The warm-up.

/// Where its windows end, as shares of its length. Each is longer, since it starts better tuned.
pub const WINDOW_ENDS: [f64; 5] = [0.1, 0.22, 0.4, 0.65, 1.0];
/// The sites are frozen after this many windows, so that the proposals can be fitted to them.
pub const SITE_WINDOWS: usize = 3;
/// A window of fewer iterations tells too little to refit anything.
pub const SHORTEST_WINDOW: usize = 15;
/// The sites are refined at each θ if over this share of the rows is skewed. That doubles a sweep's cost.
pub const SKEWED_SHARE: f64 = 0.25;
/// Scouting takes these powers of θ's density in turn, each with this weight on the proposal's wide
/// component. The first finds distant plateaus, and the second the arms that lead to them.
pub const SCOUTING: [(f64, f64); 2] = [(0.25, 0.4), (0.55, 0.1)];
/// The most rounds of scouting at each power. A warm-up that is shorter than the default's 500
/// iterations has fewer, in proportion.
pub const SCOUTING_ROUNDS: usize = 10;
/// An expanded factor is kept if it changes log-densities by less than this.
pub const LARGEST_EXPANSION_ERROR: f64 = 0.6;

// The effort.

/// The effective draws of θ that each draw should be worth. The default 4,000 draws then pass the
/// checks of convergence with room to spare.
pub const WANTED_EFFICIENCY: f64 = 0.3;
/// A proposal that is accepted less often than this has not learnt the posterior's shape.
pub const GOOD_ACCEPTANCE: f64 = 0.6;
/// The most sweeps for a draw, which bounds the time of a fit.
pub const MOST_SWEEPS: f64 = 5.0;
/// The sweeps for an iteration of the warm-up. Its draws are thrown away, so it needs fewer.
pub const PACE: Range<f64> = 0.5..2.0;

// The moves of z.

/// A little over a quarter turn, so that an accepted move makes up for a refused one.
pub const ANGLE: f64 = 1.75;
/// A refusal wastes a whole sweep, so more of them pay only where the steps are most of its cost. The steps
/// are tuned so that the share refused is the first of these times their share of that cost. The rest of
/// a sweep is taken to cost as many steps as the second.
pub const HMC_REFUSALS: (f64, f64) = (0.25, 9.0);
/// Past this many steps in that angle, the angle is shortened instead.
pub const MOST_STEPS: f64 = 64.0;
/// The share of trajectories with steps a quarter as long, which free a chain from a steep wall.
pub const CAREFUL_SHARE: f64 = 0.02;
/// Sites that need more steps than this fit badly, and some trajectories are then made longer.
pub const FEW_STEPS: f64 = 5.0;
/// The share of those, and the most angles in one. The rest stay short, since θ gains more from fresh
/// momentum than from distance.
pub const LONG_SHARE: f64 = 0.25;
pub const MOST_REACH: f64 = 7.0;

// The moves of θ.

/// The most parameters that move together. A proposal for more is too hard to learn. Beside a field
/// they are fewer still, since each refusal wastes a factorisation of it.
pub const LARGEST_BLOCK: usize = 6;
pub const LARGEST_FIELD_BLOCK: usize = 4;
/// The independent proposals in one update, and the points on an ellipse that may follow them.
pub const LEAPS: usize = 3;
pub const ELLIPSE_POINTS: usize = 12;
/// The weight of the proposal's wide component, which reaches what the warm-up never saw.
pub const WIDE_SHARE: f64 = 0.06;
/// The weight that the scouted points get for each round of scouting. An odd shape takes many rounds.
pub const SCOUTED_SHARE: f64 = 0.01;
/// The most components in one fit, and the steps of EM that fit them. More cost more than they gain.
pub const MOST_CLUSTERS: usize = 8;
pub const EM_STEPS: usize = 12;
/// A fitted covariance is drawn towards the last one as if by this many points, so that it stays
/// positive definite.
pub const SHRINKAGE: f64 = 4.0;
/// A noise and a field are proposed as their total and ratio if the logarithm of that total is known
/// this well. Their ridge is then too thin for a mixture to follow.
pub const THIN_RIDGE: f64 = 0.1;
/// The first interval of a slice update, in θ's coordinates.
pub const SLICE_WIDTH: f64 = 2.0;
/// The coordinates over which a prior's parent is summed out: their spacing and their limit.
pub const GRID: (f64, f64) = (0.8, 16.0);

// Heavy tails by area.

/// The auxiliary shift of a pass has this many times the sites' precision, so that it is small.
pub const STIFFNESS: f64 = 12.0;
/// The share of a pass's proposals that are random-walk steps, which suit an outlying area.
pub const WALK_SHARE: f64 = 0.2;
/// The share that hold u + v where a likelihood is flat on one side, since its site fits badly.
pub const FLAT_HOLD_SHARE: f64 = 0.45;
/// The most further tries at the ψ of such an area, whose effect can stray far out.
pub const STRAY_TRIES: usize = 8;
/// The turns of a glide. ν is the slowest parameter, and a turn needs no factorisation.
pub const GLIDE_TURNS: usize = 4;
/// The share of its momentum that ν keeps from one turn to the next, so that it keeps its direction.
pub const KEPT_MOMENTUM: f64 = 0.9;
/// The angles of ν's turns, and the steps of v's variance. Both ranges are wide, since a small value
/// is held far more tightly than a large one.
pub const GLIDE_ANGLES: Range<f64> = 0.2..1.5;
pub const GLIDE_STEPS: Range<f64> = 0.4..4.0;
/// The data pin a field if they give most areas this many times the precision that its prior does.
pub const PINNED: f64 = 10.0;
/// The trades that each area starts in a pass. In a pinned field nothing else moves its ψ.
pub const TRADES: usize = 3;

// Heavy tails by cell.

/// A cell is suspect when it lies this many standard errors out, and far out at twice that.
pub const SUSPECT: f64 = 2.0;
/// The standard deviation of a step in a cell's ln ψ, which is about that of its posterior.
pub const CELL_STEP: f64 = 2.5;
/// As ν moves, ln `sd_cell` moves by up to this times the change in −1 / ν, which keeps the tail's size.
pub const MOST_SHEAR: f64 = 6.0;

// The choice between a joint factor and the modes. Work is counted in multiplications.

/// The modes serve while the cells' precisions are this near to a product.
pub const LARGEST_PRODUCT_ERROR: f64 = 0.6;
/// Beyond that, they cost this much work for each cell and squared unit of their error.
pub const MODES_WORK: f64 = 1.2e4;
/// With normal data a joint factor is exact, and a small noise leaves the modes far too narrow in an
/// empty cell. So it is taken from this error on, and up to this work.
pub const NORMAL_DATA: (f64, f64) = (0.02, 5e7);
/// A joint factor is not considered beyond so many nodes, or so much work.
pub const LARGEST_JOINT: (usize, f64) = (20_000, 3e8);

// The choice between one factor and several turns.

/// One factor of everything is taken up to this much work for each row. Further turns cost about a third
/// of that, and mix less well.
pub const TURN_WORK: f64 = 1e3;
/// Two parts share a turn if their factor costs less than this many times their two factors.
pub const MOST_FILL: f64 = 5.0;

//! Every setting of the default sampler, with its reason. The settings change the sampler's speed,
//! and never the distribution that it draws from. `bench/ordinary` measures the effect of a change.
//! The module comment of `sampler` lists the words that are used here.

use std::ops::Range;

// The start of a chain.

/// The most rounds of any search at the start. A search that needs more is not converging.
pub const MOST_ROUNDS: usize = 30;
/// The step of finite differences in θ's coordinates, which are about 0 ± 1 before any data.
pub const DIFFERENCE: f64 = 0.02;
/// The longest Newton step in those coordinates. The sites cannot be trusted further away.
pub const LONGEST_STEP: f64 = 1.5;
/// Chains start this many times further from the mode than a posterior draw, so that R-hat can tell
/// if they fail to meet.
pub const DISPERSION: f64 = 2.0;
/// The second search for θ's mode starts with the noise's log variance this much lower, and with
/// the terms' log standard deviations this far above their guesses.
pub const SECOND_START: f64 = 4.5;

// The warm-up.

/// The ends of the warm-up's windows, as shares of its length. Each window is longer than the last,
/// since it starts better tuned.
pub const WINDOW_ENDS: [f64; 5] = [0.1, 0.22, 0.4, 0.65, 1.0];
/// The sites are frozen after this many windows, so that the proposals can be fitted to them.
pub const SITE_WINDOWS: usize = 3;
/// A window of fewer iterations tells too little to refit anything.
pub const SHORTEST_WINDOW: usize = 15;
/// The sites are refined at each θ if over this share of the rows has a skewed likelihood. Refining
/// doubles a sweep's cost.
pub const SKEWED_SHARE: f64 = 0.25;
/// Scouting takes these powers of θ's density in turn, each with this weight on the proposal's wide
/// component. The first finds distant plateaus, and the second the arms that lead to them.
pub const SCOUTING: [(f64, f64); 2] = [(0.25, 0.4), (0.55, 0.1)];
/// The most rounds of scouting at each power. A warm-up that is shorter than the default's 500
/// iterations has fewer, in proportion.
pub const SCOUTING_ROUNDS: usize = 10;
/// An expanded factor is kept if it changes log-densities by less than this.
pub const LARGEST_EXPANSION_ERROR: f64 = 0.6;

// The effort, which is the number of sweeps for each draw.

/// The effective draws of θ that each draw should be worth. The default 4,000 draws then pass the
/// checks of convergence with room to spare.
pub const WANTED_EFFICIENCY: f64 = 0.3;
/// A proposal that is accepted less often than this has not learnt the posterior's shape.
pub const GOOD_ACCEPTANCE: f64 = 0.6;
/// The most sweeps for a draw, which bounds the time of a fit.
pub const MOST_SWEEPS: f64 = 5.0;
/// The limits on the sweeps in one iteration of the warm-up. The warm-up's draws are thrown away,
/// so it needs fewer sweeps than a kept draw does.
pub const PACE: Range<f64> = 0.5..2.0;

// The moves of z.

/// The angle of an HMC trajectory, in radians. It is a little over 90°, so that the negative
/// autocorrelation of an accepted move makes up for a rejected move.
pub const ANGLE: f64 = 1.75;
/// With these as (a, c), the number of steps n is tuned so that a share a n / (n + c) of the
/// trajectories is rejected. The rest of a sweep is taken to cost as much as c steps. A rejection
/// wastes a whole sweep, so more rejections pay only where the steps are most of a sweep's cost.
pub const HMC_REFUSALS: (f64, f64) = (0.25, 9.0);
/// The most steps in one `ANGLE`. If shorter steps are needed, the trajectory is shortened instead.
pub const MOST_STEPS: f64 = 64.0;
/// The share of trajectories whose steps are a quarter as long. They free a chain from a place
/// where the density falls very steeply.
pub const CAREFUL_SHARE: f64 = 0.02;
/// If a trajectory needs more steps than this, the sites fit badly, and some trajectories are then
/// made longer.
pub const FEW_STEPS: f64 = 5.0;
/// The share of trajectories that are made longer, and their greatest length as a multiple of
/// `ANGLE`. The rest stay short, since θ gains more from fresh momentum than from distance.
pub const LONG_SHARE: f64 = 0.25;
pub const MOST_REACH: f64 = 7.0;

// The moves of θ.

/// The most parameters in one block. A proposal for more is too hard to learn. Beside a field the
/// limit is lower still, since each rejection wastes a factorisation of the field.
pub const LARGEST_BLOCK: usize = 6;
pub const LARGEST_FIELD_BLOCK: usize = 4;
/// The most leaps (independence proposals) in one update, and the most points on an ellipse that
/// may follow them.
pub const LEAPS: usize = 3;
pub const ELLIPSE_POINTS: usize = 12;
/// The weight of the proposal's wide component, which reaches what the warm-up never saw.
pub const WIDE_SHARE: f64 = 0.06;
/// The share of the proposal that the scouted points get for each round of scouting. An oddly
/// shaped posterior takes many rounds, and so gives them more weight.
pub const SCOUTED_SHARE: f64 = 0.01;
/// The most clusters in one fit of the mixture, and the most steps of the EM algorithm. More of
/// either cost more than they gain.
pub const MOST_CLUSTERS: usize = 8;
pub const EM_STEPS: usize = 12;
/// A fitted covariance is shrunk towards the previous one as if by this many points, so that it
/// stays positive definite.
pub const SHRINKAGE: f64 = 4.0;
/// A noise and a field's variance are proposed as their total and ratio if the log of that total
/// has a standard deviation below this. Their ridge is then too thin for a mixture to follow.
pub const THIN_RIDGE: f64 = 0.1;
/// The width of the first interval of a slice update, in θ's coordinates.
pub const SLICE_WIDTH: f64 = 2.0;
/// The grid on which a prior's parent is summed out: its spacing, and the limit on the size of its
/// coordinates.
pub const GRID: (f64, f64) = (0.8, 16.0);

// Heavy tails by area.

/// The precision of a pass's auxiliary shift is this many times the summed precision of the group's
/// sites, so that the shift is small.
pub const STIFFNESS: f64 = 12.0;
/// The share of a pass's proposals that are random-walk steps, which suit an outlying area.
pub const WALK_SHARE: f64 = 0.2;
/// The share of a pass's moves that hold u + v, in an area whose likelihood is flat on one side.
/// Such an area's site fits badly.
pub const FLAT_HOLD_SHARE: f64 = 0.45;
/// The most further proposals of ψ in an area whose likelihood is flat on one side. Such an area's
/// effect can stray far out.
pub const STRAY_TRIES: usize = 8;
/// The number of rounds in a glide. ν is the slowest parameter, and a round needs no factorisation.
pub const GLIDE_TURNS: usize = 4;
/// The share of ν's momentum that is kept from one round to the next, so that ν keeps its
/// direction.
pub const KEPT_MOMENTUM: f64 = 0.9;
/// The range of the angles of ν's rotations, and the range of the step sizes for v's variance. Both
/// are wide, since a small value of either parameter is held far more tightly than a large one.
pub const GLIDE_ANGLES: Range<f64> = 0.2..1.5;
pub const GLIDE_STEPS: Range<f64> = 0.4..4.0;
/// A field counts as pinned if the data give most areas over this many times the precision that its
/// prior does.
pub const PINNED: f64 = 10.0;
/// The number of trades that each area starts in a pass. In a pinned field no other local move
/// changes its ψ.
pub const TRADES: usize = 3;

// Heavy tails by cell.

/// A cell is *suspect* if its site's mean is this many standard errors from zero, and *far out* at
/// twice that.
pub const SUSPECT: f64 = 2.0;
/// The standard deviation of a random-walk step in a cell's ln ψ. It is about the posterior
/// standard deviation of ln ψ.
pub const CELL_STEP: f64 = 2.5;
/// As ν moves, ln `sd_cell` moves by up to this many times the change in −1 / ν, which keeps the
/// size of the tail.
pub const MOST_SHEAR: f64 = 6.0;

// The choice between a joint factor and the modes. Work is counted in multiplications.

/// The modes are used while the error of approximating the cells' precisions by a product is below
/// this.
pub const LARGEST_PRODUCT_ERROR: f64 = 0.6;
/// Above that error, the modes are taken to cost this much work, times the number of cells, times
/// the squared error.
pub const MODES_WORK: f64 = 1.2e4;
/// With normal data a joint factor is exact, and a small noise leaves the modes far too narrow in
/// an empty cell. So the joint factor is used if the modes' error is at least the first of these
/// numbers, and the factor's work is below the second.
pub const NORMAL_DATA: (f64, f64) = (0.02, 5e7);
/// A joint factor is not considered if the terms have more nodes than the first of these numbers,
/// or if it needs more work than the second.
pub const LARGEST_JOINT: (usize, f64) = (20_000, 3e8);

// The choice between one factor and several turns.

/// One joint factor of all the parts is used if it needs less than this much work for each row.
/// Further turns cost about a third of that, and mix less well.
pub const TURN_WORK: f64 = 1e3;
/// Two parts share a turn if their joint factor costs less than this many times their two separate
/// factors.
pub const MOST_FILL: f64 = 5.0;

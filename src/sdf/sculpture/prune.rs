//! Lipschitz pruning: drops the parts of a list that cannot matter within some balls.
//!
//! A distance changes no faster than the point moves, so its value at a ball's middle bounds it throughout the ball.
//! Going through a list in order, with such bounds on each part and on the result so far, shows three things:
//!
//! - A part that stays more than its blend behind the result so far changes nothing.
//! - A part that stays more than its blend ahead of it replaces it, and all before it can go.
//! - A part that stays far behind a later one on the same side is hidden by that one.

use super::formula::{Entry, Formula, GROUP_WORDS, Kind, Piece, Placed, Sign, Step};
use crate::sdf::bounds::Bounds;
use crate::sdf::{Operator, Primitive};
use crate::simd::{Float, Vector};

/// A part is hidden by a later one that is this many blends ahead. A chain of blends can hand a trace of it along, but
/// over this distance that fades to a few hundred-thousandths of a blend. Sharp joins hand on nothing.
const HIDING_BLENDS: f32 = 4.0;
/// Room for this many parts is made at once.
const USUAL_LIST: usize = 256;
/// One bit for each lane.
pub const ALL_LANES: u8 = u8::MAX;

/// What a pruned list must still give.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Distance,
    /// The materials as well. A cut shows those of what it cuts, so it makes nothing before it needless.
    Paint,
}

impl Bounds {
    #[inline(always)]
    fn turned(self, sign: Sign) -> Self {
        let (a, b) = (self.low * sign, self.high * sign);
        Self { low: a.min(b), high: a.max(b) }
    }
}

/// What is known of one part, with a bit for each ball.
#[derive(Clone, Copy, Default)]
pub struct Verdict {
    idle: u8,
    replaces: u8,
}

impl Verdict {
    /// Before any ball has been looked at.
    pub const OPEN: Self = Self { idle: ALL_LANES, replaces: ALL_LANES };
}

/// A part that may yet prove to be hidden.
struct Contender {
    position: usize,
    /// Turned so that less is further ahead.
    own: Bounds,
    width: f32,
    is_added: bool,
}

pub struct Pruner<'a, P> {
    formula: &'a Formula<P>,
    purpose: Purpose,
    list: &'a [u32],
    /// One for each word of the list.
    verdicts: Vec<Verdict>,
    contenders: Vec<Contender>,
}

impl<'a, P: Piece> Pruner<'a, P> {
    pub fn new(formula: &'a Formula<P>, list: &'a [u32], purpose: Purpose) -> Self {
        let contenders = Vec::with_capacity(list.len().min(USUAL_LIST));
        Self { formula, purpose, list, verdicts: vec![Verdict::OPEN; list.len()], contenders }
    }

    /// Takes in eight more balls, one for each lane.
    pub fn look(&mut self, middles: &Vector, reach: f32) {
        self.bounds(self.list, 0, middles, reach.into());
    }

    #[inline(always)]
    fn own_bounds(&mut self, entry: &Entry<'a>, offset: usize, p: &Vector, reach: Float) -> Bounds {
        let (formula, Step { kind, item, origin, radius, .. }) = (self.formula, *entry.step);
        let piece = || &formula.pieces[item as usize];
        let mut inner = |p: &Vector, reach| self.bounds(entry.inner, offset + entry.position + GROUP_WORDS, p, reach);
        match kind {
            Kind::Group => inner(p, reach),
            Kind::Modified => inner(p, reach).modified(reach, |distance| piece().modify(distance, p)),
            Kind::Warped => piece().warped_bounds(p, reach, inner),
            Kind::Piece => piece().bounds(p, reach),
            Kind::Placed
                if let Placed { primitive: Primitive::Ellipsoid { radii }, to_local, unit } =
                    &formula.placed[item as usize] =>
            {
                let own = Bounds::of_ellipsoid(*radii, (*p - origin).transformed(to_local), reach / *unit);
                own.map(|distance| distance * *unit - radius)
            }
            Kind::Placed | Kind::Sphere => Bounds::around(formula.own(entry, &[*p])[0], reach),
        }
    }

    /// The bounds of `list`, which starts at `offset` in the whole list.
    fn bounds(&mut self, list: &'a [u32], offset: usize, p: &Vector, reach: Float) -> Bounds {
        let (first_contender, mut all) = (self.contenders.len(), Bounds::around(Float::INFINITY, 0.0));
        for entry in self.formula.entries(list) {
            let (step, position) = (entry.step, offset + entry.position);
            let own = self.own_bounds(&entry, offset, p, reach).turned(step.facing());
            let is_added = step.operator == Operator::Add;
            if entry.position == 0 {
                all = own.turned(step.side());
            } else {
                let so_far = all.turned(step.side());
                let idle = own.low.ge(so_far.high + step.width);
                let may_replace = is_added || self.purpose == Purpose::Distance;
                let replaces = if may_replace { so_far.low.ge(own.high + step.width).bits() as u8 } else { 0 };
                self.verdicts[position].replaces &= replaces;
                if idle.all() {
                    continue;
                }
                let [low, high] = [step.smooth_min(so_far.low, own.low), step.smooth_min(so_far.high, own.high)];
                all = Bounds { low, high }.turned(step.side());
                // An idle part counts as endlessly far behind.
                let own =
                    Bounds { low: idle.select(f32::INFINITY, own.low), high: idle.select(f32::INFINITY, own.high) };
                self.contenders.push(Contender { position, own, width: step.width, is_added });
                continue;
            }
            self.contenders.push(Contender { position, own, width: 0.0, is_added });
        }

        // The best of the later cuts, and of the later additions.
        let (mut leaders, mut widest) = ([Float::INFINITY; 2], 0.0_f32);
        for Contender { position, own, width, is_added } in self.contenders.drain(first_contender..).rev() {
            let leader = &mut leaders[usize::from(is_added)];
            widest = widest.max(width);
            self.verdicts[position].idle &= own.low.ge(*leader + widest * HIDING_BLENDS).bits() as u8;
            if is_added || self.purpose == Purpose::Distance {
                *leader = leader.min(own.high);
            }
        }
        all
    }

    /// The list that holds throughout all the balls of the given `lanes`.
    pub fn survivors(&self, lanes: u8) -> Vec<u32> {
        let mut kept = Vec::with_capacity(self.list.len().min(USUAL_LIST));
        self.keep(self.list, 0, lanes, &mut kept);
        kept
    }

    fn keep(&self, list: &[u32], offset: usize, lanes: u8, kept: &mut Vec<u32>) {
        // The first part of a list starts the result, so even if it is hidden it can give way only to one on its side.
        let (start, mut hidden_first) = (kept.len(), None);
        for Entry { position, step, inner } in self.formula.entries(list) {
            let Verdict { idle, replaces } = self.verdicts[offset + position];
            let is_idle = idle & lanes == lanes;
            if replaces & lanes == lanes {
                kept.truncate(start);
                hidden_first = is_idle.then_some(step.side());
            } else if is_idle {
                continue;
            } else if hidden_first.take() == Some(step.side()) {
                kept.truncate(start);
            }
            kept.push(list[position]);
            if step.is_group() {
                let length = kept.len();
                kept.push(0);
                self.keep(inner, offset + position + GROUP_WORDS, lanes, kept);
                kept[length] = (kept.len() - length - 1) as u32;
            }
        }
    }
}

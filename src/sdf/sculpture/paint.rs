//! Which paints show at a point: each part lays its own over the earlier ones, as far as it wins its join.

use super::formula::{Entry, Formula, Kind, Piece, UNPAINTED};
use crate::sdf::{MaterialMix, Operator};
use crate::simd::{Float, Int, Vector};

/// The most paints that are told apart among eight points. Any more take the place of the faintest.
const MOST_PAINTS: usize = 8;
/// A sharp join changes its paint over this share of a voxel.
const SHARP_WIDTH: f32 = 1e-3;
/// Keeps a share finite where three paints are level.
const LEAST_LEAD: f32 = 1e-9;

/// How much of each of a few paints there is at eight points.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    count: usize,
    paints: [u16; MOST_PAINTS],
    amounts: [Float; MOST_PAINTS],
}

impl Weights {
    #[inline(always)]
    fn fade(&mut self, factor: Float) {
        self.amounts[..self.count].iter_mut().for_each(|amount| *amount = *amount * factor);
    }

    #[inline(always)]
    pub fn add(&mut self, paint: u16, amount: Float) {
        if let Some(slot) = self.paints[..self.count].iter().position(|&known| known == paint) {
            self.amounts[slot] += amount;
        } else if self.count < MOST_PAINTS {
            (self.paints[self.count], self.amounts[self.count]) = (paint, amount);
            self.count += 1;
        } else {
            let peak = |slot: &usize| self.amounts[*slot].greatest();
            let faintest = (0..MOST_PAINTS).min_by(|a, b| peak(a).total_cmp(&peak(b))).unwrap_or(0);
            if peak(&faintest) < amount.greatest() {
                (self.paints[faintest], self.amounts[faintest]) = (paint, amount);
            }
        }
    }

    fn total(&self) -> Float {
        self.amounts[..self.count].iter().fold(Float::ZERO, |total, &amount| total + amount)
    }

    /// The two heaviest, as numbers of paints. Each counts by its lead over the third, so that the second has faded
    /// out by the time that the third takes its place.
    pub fn heaviest(&self) -> MaterialMix {
        let mut mix = MaterialMix::pure(Int::splat(self.paints[0].into()));
        let [mut first, mut second, mut third] = [self.amounts[0], Float::ZERO, Float::ZERO];
        for (&paint, &amount) in self.paints.iter().zip(&self.amounts).take(self.count).skip(1) {
            let (leads, paint) = (amount.gt(first), i32::from(paint));
            mix.second = mix.second.replace(amount.gt(second), paint).replace(leads, mix.first);
            mix.first = mix.first.replace(leads, paint);
            [first, second, third] = [first.max(amount), second.max(amount.min(first)), third.max(amount.min(second))];
        }
        mix.share = (second - third) / ((first - third) + (second - third)).max(LEAST_LEAD);
        mix.second = mix.second.replace(mix.share.le(0.0), mix.first);
        mix
    }
}

impl<P: Piece> Formula<P> {
    /// The paints of a list that was pruned for them. `voxel` is in the formula's units.
    pub(super) fn mix(&self, list: &[u32], p: &Vector, voxel: f32) -> MaterialMix {
        let mut weights = Weights::default();
        self.weigh(list, p, voxel, &mut weights);
        weights.heaviest()
    }

    /// The paint of a list, if all its parts that have one have the same.
    pub(super) fn only_paint(&self, list: &[u32]) -> Option<u16> {
        let mut only = UNPAINTED;
        for Entry { step, inner, .. } in self.entries(list) {
            match if step.is_group() { self.only_paint(inner)? } else { step.paint } {
                UNPAINTED => {}
                paint if only == UNPAINTED || only == paint => only = paint,
                _ => return None,
            }
        }
        Some(only)
    }

    /// Fills in `weights`, and gives the distance.
    fn weigh(&self, list: &[u32], p: &Vector, voxel: f32, weights: &mut Weights) -> Float {
        let mut all = Float::INFINITY;
        for entry @ Entry { position, step, inner } in self.entries(list) {
            let cover = |own: Float| {
                if position == 0 {
                    return Float::ONE;
                }
                let lead = all * step.side() - own * step.facing();
                let won = (lead * (0.5 / step.width.max(voxel * SHARP_WIDTH)) + 0.5).saturate();
                // A cut also wins deep in the solid, where a later cut may come. It lines only its own walls.
                let lined = || (2.0 - own * step.facing() * (2.0 / step.width.max(voxel))).saturate();
                if step.operator == Operator::Add { won } else { won.min(lined()) }
            };
            let own = if step.is_group() {
                let mut group = Weights::default();
                let piece = || &self.pieces[step.item as usize];
                let own = match step.kind {
                    Kind::Modified => piece().modify(self.weigh(inner, p, voxel, &mut group), p),
                    Kind::Warped => {
                        let voxel = voxel / piece().warp_unit().unwrap_or(1.0);
                        piece().warped(&[*p], |[straight]| [self.weigh(inner, straight, voxel, &mut group)])[0]
                    }
                    _ => self.weigh(inner, p, voxel, &mut group),
                };
                let cover = cover(own);
                weights.fade(1.0 - if step.operator == Operator::Add { cover } else { cover * group.total() });
                (0..group.count).for_each(|slot| weights.add(group.paints[slot], group.amounts[slot] * cover));
                own
            } else {
                let [own] = self.own(&entry, &[*p]);
                if step.paint != UNPAINTED || step.operator == Operator::Add {
                    let cover = cover(own);
                    weights.fade(1.0 - cover);
                    if step.paint != UNPAINTED {
                        weights.add(step.paint, cover);
                    }
                }
                own
            };
            all = if position == 0 { step.start(own) } else { step.join(all, own) };
        }
        all
    }
}

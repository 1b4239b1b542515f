//! What has been knocked out of an enemy's body.

use crate::scene::Sphere;

/// Past this many holes in a body that has to be carved, the nearest is widened instead, by this share of the bite.
const MOST_HOLES: usize = 20;
const WIDENING: f32 = 0.15;
/// Any other body has this many dents at most, and each closes at this many metres a tick.
const MOST_DENTS: usize = 3;
const HEALING: f32 = 0.0012;

/// Balls in the body's own space.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wounds(pub Vec<Sphere>);

impl Wounds {
    pub fn carve(&mut self, bite: Sphere) {
        let is_full = self.0.len() == MOST_HOLES;
        let nearest =
            self.0.iter_mut().min_by_key(|hole| (hole.center.distance(bite.center) - hole.radius).abs().to_bits());
        match nearest.filter(|_| is_full) {
            Some(hole) => hole.radius += bite.radius * WIDENING,
            None => self.0.push(bite),
        }
    }

    pub fn dent(&mut self, bite: Sphere) {
        self.0.drain(..(self.0.len() + 1).saturating_sub(MOST_DENTS));
        self.0.push(bite);
    }

    /// A tick's closing of dents.
    pub fn heal(&mut self) {
        self.0.retain_mut(|dent| {
            dent.radius -= HEALING;
            dent.radius > HEALING
        });
    }
}

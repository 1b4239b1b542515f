//! Paint. A coat is a volume of space, and gives its material to whatever still surface lies within it.

use super::clay::{self, Sense};
use crate::geometry::Aabb;
use crate::sdf::{MaterialId, Shape};
use crate::simd::{Float, Vector};

/// The narrowest edge that paint can have, in metres.
const SHARPEST: f32 = 0.04;

#[derive(Clone, Debug)]
pub struct Coat {
    volume: Shape,
    /// The width over which it fades out, in metres.
    edge: f32,
    /// It colours nothing outside this.
    pub bounds: Aabb,
}

impl Coat {
    pub fn material(&self) -> MaterialId {
        self.volume.material
    }

    /// How much of a surface at `points` it hides, from 0 to 1.
    #[inline(always)]
    pub fn cover(&self, points: Vector) -> Float {
        (0.5 - self.volume.distance(points) * (1.0 / self.edge)).smoothstep()
    }

    fn work(&mut self, sense: Sense, tool: &Shape, inset: f32) {
        clay::work(&mut self.volume, sense, &|points| tool.distance(points) + inset, clay::bounds_of(tool));
        self.bounds = clay::bounds_of(&self.volume).grown(self.edge);
    }
}

/// Later ones lie over earlier ones.
#[derive(Clone, Debug, Default)]
pub struct Coats(pub Vec<Coat>);

impl Coats {
    /// Takes paint away from the coats from `first` on, as far as `margin` beyond the tool.
    fn strip(&mut self, first: usize, tool: &Shape, margin: f32) {
        let region = clay::bounds_of(tool);
        for coat in self.0.iter_mut().skip(first).filter(|coat| coat.bounds.overlaps(&region)) {
            coat.work(Sense::Cut, tool, -margin);
        }
    }

    /// Leaves no paint in a `tool`, nor on its surface.
    pub fn clear(&mut self, tool: &Shape) {
        /// More than the error of two volumes, in metres.
        const MARGIN: f32 = 0.06;
        self.strip(0, tool, MARGIN);
    }

    pub fn lay(&mut self, tool: &Shape, material: MaterialId, blend: f32) {
        let (region, edge) = (clay::bounds_of(tool), blend.max(SHARPEST));
        let found = self.0.iter().position(|coat| coat.edge == edge && clay::can_join(&coat.volume, region, material));
        let place = found.unwrap_or_else(|| {
            self.0.push(Coat { volume: clay::start(region, material), edge, bounds: region });
            self.0.len() - 1
        });
        self.0[place].work(Sense::Add, tool, 0.0);
        self.strip(place + 1, tool, 0.0);
    }

    /// In bricks.
    pub fn room(&self) -> usize {
        self.0.iter().map(|coat| clay::room_of(&coat.volume)).sum()
    }
}

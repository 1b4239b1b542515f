//! The void outside a sealed map, found by flooding in from the edge of a grid until walls stop it.

use glam::{DVec3, IVec3};

use crate::geometry::{Aabb, Polygon, Polyhedron};

/// Cells are this many metres wide, or more in a map that would need too many.
const FINEST_CELL: f64 = 0.4;
const MOST_CELLS: f64 = 4e6;

#[derive(Clone, Copy, PartialEq)]
enum Cell {
    Air,
    Wall,
    Void,
}

pub struct Void {
    origin: DVec3,
    cell: f64,
    size: IVec3,
    cells: Vec<Cell>,
}

impl Void {
    pub fn round(walls: &[&Polyhedron]) -> Self {
        let bounds = walls.iter().fold(Aabb::ball(walls[0].bounds.min, 0.0), |all, wall| all.union(wall.bounds));
        let extent = bounds.size().as_dvec3();
        let cell = libm::cbrt(extent.max(DVec3::splat(extent.max_element() * 0.01)).element_product() / MOST_CELLS)
            .max(FINEST_CELL);
        let size = (extent / cell).as_ivec3() + 5;
        let mut void = Self {
            origin: bounds.min.as_dvec3() - 2.0 * cell,
            cell,
            size,
            cells: vec![Cell::Air; size.element_product() as usize],
        };
        for wall in walls {
            let [low, high] = [wall.bounds.min, wall.bounds.max].map(|corner| void.cell_at(corner.as_dvec3()));
            for at in (low.z..=high.z)
                .flat_map(|z| (low.y..=high.y).flat_map(move |y| (low.x..=high.x).map(move |x| IVec3::new(x, y, z))))
            {
                let middle = void.origin + (at.as_dvec3() + 0.5) * cell;
                // Any cell that a wall touches stops the flood, so the thinnest wall holds.
                if wall
                    .facets
                    .iter()
                    .all(|facet| facet.plane.height(middle) <= facet.plane.normal.abs().element_sum() * cell * 0.5)
                    && let Some(index) = void.index(at)
                {
                    void.cells[index] = Cell::Wall;
                }
            }
        }
        // The outermost cells are all air, so a step that wraps round to the next row does no harm.
        let (strides, mut queue) =
            ([1, size.x as usize, (size.x * size.y) as usize], std::collections::VecDeque::from([0_usize]));
        while let Some(index) = queue.pop_front() {
            for next in strides.into_iter().flat_map(|stride| [index + stride, index.wrapping_sub(stride)]) {
                if let Some(cell @ Cell::Air) = void.cells.get_mut(next) {
                    *cell = Cell::Void;
                    queue.push_back(next);
                }
            }
        }
        void
    }

    fn cell_at(&self, point: DVec3) -> IVec3 {
        ((point - self.origin) / self.cell).floor().as_ivec3()
    }

    fn index(&self, at: IVec3) -> Option<usize> {
        (at.cmpge(IVec3::ZERO) & at.cmplt(self.size))
            .all()
            .then(|| (at.x + self.size.x * (at.y + self.size.y * at.z)) as usize)
    }

    pub fn holds(&self, point: DVec3) -> bool {
        self.index(self.cell_at(point)).is_none_or(|index| self.cells[index] == Cell::Void)
    }

    /// Whether any of a face looks out on it. `is_solid` keeps the look from passing through another wall.
    pub fn is_faced_by(&self, face: &Polygon, normal: DVec3, is_solid: impl Fn(DVec3) -> bool) -> bool {
        const STEPS: u8 = 8;
        let looks_out = |start: DVec3| {
            let way = (1..=STEPS).map(|step| start + normal * (self.cell * 0.25 * f64::from(step)));
            way.clone().position(|point| self.holds(point)).is_some_and(|steps| !way.take(steps).any(&is_solid))
        };
        let center = face.center();
        looks_out(center) || face.0.iter().any(|corner| looks_out(corner.lerp(center, 0.3)))
    }
}

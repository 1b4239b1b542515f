//! Lattices of probes round the eye, which hold the sky and bounced light. `render::bounce` keeps them up to date.
//!
//! Each lattice is twice as coarse as the one before, and serves twice as far.

use glam::{IVec3, Vec3};

use super::free_space::FreeSpace;
use crate::simd::{Float, Vector};

pub const LATTICES: usize = 6;
/// Each lattice wraps round after this many probes, so that it follows the eye without being copied.
const SIDE: i32 = 32;
/// A lattice serves up to this many of its spacings from the eye, and hands over to the next during the last few.
pub const SERVED: f32 = 9.0;
pub const HANDOVER: f32 = 2.5;
/// Probes stand this share of a spacing off whole coordinates, where floors and walls tend to be.
const PROBE_OFFSET: f32 = 0.3;
/// A point is looked up this share of a spacing above its surface.
pub const LOOKUP_RAISE: f32 = 0.1;

/// The light on faces that look along +X, -X, +Y, -Y, +Z and -Z, as the radiance of a white surface.
#[derive(Clone, Copy, Default)]
pub struct AmbientCube(pub [Vec3; 6]);

/// How much each face of an [`AmbientCube`] counts for a direction.
#[inline(always)]
pub fn face_shares(direction: Vector, share: impl Fn(Float) -> Float) -> [Float; 6] {
    let Vector { x, y, z } = direction;
    [
        share(x.max(0.0)),
        share((-x).max(0.0)),
        share(y.max(0.0)),
        share((-y).max(0.0)),
        share(z.max(0.0)),
        share((-z).max(0.0)),
    ]
}

impl AmbientCube {
    /// Under a sky that is one colour above the horizon and another below.
    pub fn open(above: Vec3, below: Vec3) -> Self {
        let side = above.midpoint(below);
        Self([side, side, above, below, side, side])
    }

    /// Whether they differ by no more than `share` of the light.
    pub fn is_near(&self, other: &Self, share: f32) -> bool {
        let difference: Vec3 = self.0.iter().zip(other.0).map(|(own, other)| (*own - other).abs()).sum();
        difference.element_sum() <= self.0.iter().sum::<Vec3>().element_sum() * share + 1e-7
    }

    pub fn on(&self, normals: Vector) -> Vector {
        self.0
            .iter()
            .zip(face_shares(normals, Float::squared))
            .fold(Vector::ZERO, |sum, (&face, share)| sum + Vector::from(face) * share)
    }
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct Probe {
    /// Near its place in the lattice, but out of any solid.
    pub position: Vec3,
    /// Rises from 0 to 1 once it has its light, so that it fades in.
    pub readiness: f32,
    /// Whether there was no open space for it.
    pub is_buried: bool,
    pub light: AmbientCube,
    pub free_space: FreeSpace,
}

/// A place in one of the lattices.
#[derive(Clone, Copy, PartialEq)]
pub struct Site {
    pub lattice: usize,
    pub at: IVec3,
}

impl Site {
    #[inline(always)]
    fn slot(self) -> usize {
        let IVec3 { x, y, z } = self.at & (SIDE - 1);
        (((self.lattice as i32 * SIDE + y) * SIDE + z) * SIDE + x) as usize
    }

    /// The eight corners of the cell that starts here.
    #[inline(always)]
    pub fn corner(self, index: i32) -> Self {
        Self { at: self.at + IVec3::new(index & 1, index >> 1 & 1, index >> 2), ..self }
    }
}

pub struct ProbeGrid {
    /// Of the finest lattice, in metres.
    pub finest: f32,
    /// The middle of the lattices: the eye, unless that is at the edge of the level or outside it.
    pub center: Vec3,
    /// The number of the probe at each site. Probe 0 stands for none, and has no readiness.
    slots: Vec<u32>,
    pub probes: Vec<Probe>,
    /// For what is beyond the coarsest lattice.
    pub far_light: AmbientCube,
    /// The light at the eye, averaged over all directions.
    pub eye_light: Vec3,
}

impl ProbeGrid {
    pub fn new(finest: f32) -> Self {
        let slots = vec![0; LATTICES * SIDE.pow(3) as usize];
        Self {
            finest,
            center: Vec3::ZERO,
            slots,
            probes: vec![Probe::default()],
            far_light: AmbientCube::default(),
            eye_light: Vec3::ZERO,
        }
    }

    #[inline(always)]
    pub fn spacing(&self, lattice: usize) -> f32 {
        self.finest * (1 << lattice) as f32
    }

    pub fn place_of(&self, site: Site) -> Vec3 {
        (site.at.as_vec3() + PROBE_OFFSET) * self.spacing(site.lattice)
    }

    /// Where points with these normals are looked up, in spacings from the lattice's origin.
    #[inline(always)]
    pub fn coordinates(points: Vector, normals: Vector, per_spacing: Float) -> Vector {
        points.fast_mul_add(per_spacing, normals.fast_mul_add(LOOKUP_RAISE, -PROBE_OFFSET))
    }

    /// The finest lattice that reaches `distance` from the eye, if each reaches so many `spacings`; at most [`LATTICES`].
    #[inline(always)]
    pub fn lattice_reaching(&self, distance: f32, spacings: f32) -> usize {
        LATTICES.min((u32::BITS - ((distance / (spacings * self.finest)) as u32).leading_zeros()) as usize)
    }

    #[inline(always)]
    pub fn number_at(&self, site: Site) -> usize {
        self.slots[site.slot()] as usize
    }

    pub fn set_number(&mut self, site: Site, number: usize) {
        self.slots[site.slot()] = number as u32;
    }
}

//! A group's parts in a compact array, and the distance that any list of them gives.
//!
//! A *list* is a slice of words. Each word is the number of a [`Step`], and that of a nested group is followed by the
//! length of its own list, and then by that list. The first step of a list starts the result: it has nothing to be
//! joined to. So a pruned list can start with a cut, whose inside-out distance then stands for all that came before.

use glam::{Mat3, Vec3};

use crate::geometry::Frame;
use crate::sdf::bounds::Bounds;
use crate::sdf::{MaterialId, Operator, Primitive};
use crate::simd::{Float, Vector, packets};

/// A part that a sculpture cannot see into, or the modifiers of one that it can.
pub trait Piece: Send + Sync {
    fn field<const N: usize>(&self, p: &[Vector; N]) -> [Float; N];
    /// Those of its field, in balls of radius `reach` round `p`.
    fn bounds(&self, p: &Vector, reach: Float) -> Bounds;
    /// How many primitives and volumes one evaluation reads.
    fn cost(&self) -> u32;
    /// What its modifiers make of `distance`. This changes no faster than the faster of `distance` and `p`.
    fn modify(&self, distance: Float, p: &Vector) -> Float;
    /// If it is a twist or a bend, the length of one unit of the straight space that its parts are in.
    fn warp_unit(&self) -> Option<f32>;
    /// What its twist or bend makes of a field in that space.
    fn warped<const N: usize>(&self, p: &[Vector; N], straight: impl FnOnce(&[Vector; N]) -> [Float; N]) -> [Float; N];
    /// The same for bounds in balls, each given by its middle and its radius.
    fn warped_bounds(&self, p: &Vector, reach: Float, straight: impl FnOnce(&Vector, Float) -> Bounds) -> Bounds;
}

/// What a part's surface looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Paint {
    pub material: MaterialId,
    /// The piece whose baked colours it shows.
    pub colors: Option<u32>,
}

/// How a part is combined with the result so far.
#[derive(Clone, Copy)]
pub struct Join {
    pub operator: Operator,
    /// Of the fillet, in the formula's units.
    pub width: f32,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Sphere,
    Placed,
    Piece,
    Group,
    /// A group whose result goes through a piece's modifiers.
    Modified,
    /// A group that is seen through a piece's twist or bend.
    Warped,
}

/// One part, in half a cache line. A sphere needs nothing else.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Step {
    pub origin: Vec3,
    /// Taken off the distance: a sphere's radius, or a rounding.
    pub radius: f32,
    pub width: f32,
    /// A quarter over `width`, or 0 for a sharp join.
    pub ease: f32,
    /// Its place among the placed primitives or the pieces.
    pub item: u32,
    /// Its place among the paints; [`UNPAINTED`] for a group, or a cut that shows what it cuts.
    pub paint: u16,
    pub kind: Kind,
    pub operator: Operator,
}

pub(super) const UNPAINTED: u16 = u16::MAX;

/// A factor of 1 or -1, kept as a float's sign bit so that neither a branch nor a multiplication is needed.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sign(i32);

impl Sign {
    #[inline(always)]
    fn negative_if(is_negative: bool) -> Self {
        Self(i32::from(is_negative) << 31)
    }
}

impl std::ops::Mul<Sign> for Float {
    type Output = Self;
    #[inline(always)]
    #[expect(clippy::suspicious_arithmetic_impl, reason = "flipping the sign bit multiplies by -1")]
    fn mul(self, sign: Sign) -> Self {
        (self.to_bits() ^ sign.0).as_float_bits()
    }
}

impl Step {
    #[inline(always)]
    pub fn is_group(&self) -> bool {
        matches!(self.kind, Kind::Group | Kind::Modified | Kind::Warped)
    }

    /// Every join is a smooth minimum of the result so far and the part, once both are turned to face the same way.
    /// This turns the result.
    #[inline(always)]
    pub fn side(&self) -> Sign {
        Sign::negative_if(self.operator != Operator::Add)
    }

    /// This turns the part's own distance.
    #[inline(always)]
    pub fn facing(&self) -> Sign {
        Sign::negative_if(self.operator == Operator::Intersect)
    }

    #[inline(always)]
    pub fn smooth_min(&self, a: Float, b: Float) -> Float {
        a.min(b) - (self.width - (a - b).abs()).max(0.0).squared() * self.ease
    }

    #[inline(always)]
    pub fn join(&self, so_far: Float, own: Float) -> Float {
        self.smooth_min(so_far * self.side(), own * self.facing()) * self.side()
    }

    #[inline(always)]
    fn sphere(&self, p: Vector) -> Float {
        (p - self.origin).length() - self.radius
    }

    /// The result of a list that starts with this step.
    #[inline(always)]
    pub fn start(&self, own: Float) -> Float {
        own * self.side() * self.facing()
    }
}

/// A primitive about its step's origin.
pub(super) struct Placed {
    pub primitive: Primitive,
    pub to_local: Mat3,
    /// The length of one of its units.
    pub unit: f32,
}

/// One part of a list.
pub(super) struct Entry<'a> {
    /// Where it is in the list.
    pub position: usize,
    pub step: &'a Step,
    /// A group's own list.
    pub inner: &'a [u32],
}

/// The words before a group's own list.
pub(super) const GROUP_WORDS: usize = 2;

pub struct Formula<P> {
    pub(super) steps: Vec<Step>,
    pub(super) placed: Vec<Placed>,
    pub(super) pieces: Vec<P>,
    pub(super) paints: Vec<Paint>,
    /// The list of all the parts.
    pub(super) whole: Vec<u32>,
    /// Those that reach beyond any grid, such as planes.
    pub(super) endless: Vec<bool>,
}

/// A group whose parts are being added.
pub struct OpenGroup {
    position: usize,
}

impl<P> Default for Formula<P> {
    fn default() -> Self {
        Self { steps: vec![], placed: vec![], pieces: vec![], paints: vec![], whole: vec![], endless: vec![] }
    }
}

impl<P: Piece> Formula<P> {
    fn push(&mut self, kind: Kind, Join { operator, width }: Join, item: usize, paint: Option<Paint>) -> &mut Step {
        let paint = paint.map_or(UNPAINTED, |paint| self.paint_number(paint));
        let ease = if width > 0.0 { 0.25 / width } else { 0.0 };
        self.whole.push(self.steps.len() as u32);
        self.endless.push(false);
        self.steps.push_mut(Step {
            origin: Vec3::ZERO,
            radius: 0.0,
            width,
            ease,
            item: item as u32,
            paint,
            kind,
            operator,
        })
    }

    fn paint_number(&mut self, mut paint: Paint) -> u16 {
        /// Meshes past this many show no colours of their own, which leaves a number for every material.
        const MOST_COLORED: usize = 60_000;
        paint.colors = paint.colors.filter(|_| self.paints.len() < MOST_COLORED);
        let known = if paint.colors.is_some() { None } else { self.paints.iter().position(|known| *known == paint) };
        known.unwrap_or_else(|| {
            self.paints.push(paint);
            self.paints.len() - 1
        }) as u16
    }

    /// Adds a primitive that is grown by `round`.
    pub fn add_primitive(&mut self, join: Join, primitive: Primitive, frame: &Frame, round: f32, paint: Option<Paint>) {
        let (kind, radius) = match primitive {
            Primitive::Sphere { radius } if frame.stretch() == 1.0 => {
                (Kind::Sphere, radius * frame.least_scale + round)
            }
            _ => (Kind::Placed, round),
        };
        let step = self.push(kind, join, self.placed.len(), paint);
        (step.origin, step.radius) = (frame.origin, radius);
        if kind == Kind::Placed {
            self.placed.push(Placed { primitive, to_local: frame.to_local, unit: frame.least_scale });
        }
    }

    /// The number that the next piece will have.
    pub fn next_piece(&self) -> u32 {
        self.pieces.len() as u32
    }

    pub fn add_piece(&mut self, join: Join, piece: P, paint: Option<Paint>) {
        self.push(Kind::Piece, join, self.pieces.len(), paint);
        self.pieces.push(piece);
    }

    /// Says that the part added last reaches beyond any grid.
    pub fn mark_endless(&mut self) {
        self.endless.last_mut().into_iter().for_each(|last| *last = true);
    }

    /// The parts that follow belong to a group, until it is closed. It needs at least one.
    pub fn open_group(&mut self, join: Join, modifiers: Option<P>) -> OpenGroup {
        let kind = match &modifiers {
            Some(piece) if piece.warp_unit().is_some() => Kind::Warped,
            Some(_) => Kind::Modified,
            None => Kind::Group,
        };
        self.push(kind, join, self.pieces.len(), None);
        self.pieces.extend(modifiers);
        self.whole.push(0);
        OpenGroup { position: self.whole.len() - 1 }
    }

    pub fn close_group(&mut self, OpenGroup { position }: OpenGroup) {
        self.whole[position] = (self.whole.len() - position - 1) as u32;
    }

    #[inline(always)]
    pub(super) fn entries<'a>(&'a self, list: &'a [u32]) -> impl Iterator<Item = Entry<'a>> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let (position, step) = (next, &self.steps[*list.get(next)? as usize]);
            let mut inner = &list[..0];
            next += 1;
            if step.is_group() {
                inner = &list[position + GROUP_WORDS..][..list[next] as usize];
                next += 1 + inner.len();
            }
            Some(Entry { position, step, inner })
        })
    }

    /// How many primitives and volumes a list reads.
    pub(super) fn cost(&self, list: &[u32]) -> u32 {
        let cost = |Entry { step, inner, .. }| match step.kind {
            Kind::Sphere | Kind::Placed => 1,
            Kind::Piece => self.pieces[step.item as usize].cost(),
            Kind::Group | Kind::Modified | Kind::Warped => self.cost(inner),
        };
        self.entries(list).map(cost).sum()
    }

    /// What is left of `list` far from all but the endless parts. It is empty if there is nothing there.
    pub(super) fn endless_list(&self, list: &[u32]) -> Vec<u32> {
        let mut kept = Vec::new();
        for Entry { position, step, inner } in self.entries(list) {
            let (number, inner) = (list[position], self.endless_list(inner));
            if !self.endless[number as usize] && inner.is_empty() {
                if step.operator == Operator::Intersect {
                    kept.clear();
                }
            } else if step.operator == Operator::Add || !kept.is_empty() {
                kept.push(number);
                kept.extend(step.is_group().then_some(inner.len() as u32));
                kept.extend(inner);
            }
        }
        kept
    }

    /// One part's own distance.
    #[inline(always)]
    pub(super) fn own<const N: usize>(&self, entry: &Entry, p: &[Vector; N]) -> [Float; N] {
        let step = entry.step;
        if step.kind == Kind::Sphere {
            packets!(N, |i| step.sphere(p[i]))
        } else {
            self.own_out_of_line(step, entry.inner, p)
        }
    }

    #[inline(never)]
    fn own_out_of_line<const N: usize>(&self, step: &Step, inner: &[u32], p: &[Vector; N]) -> [Float; N] {
        match step.kind {
            Kind::Sphere | Kind::Placed => {
                let Placed { primitive, to_local, unit } = &self.placed[step.item as usize];
                let own = primitive.distances(&packets!(N, |i| (p[i] - step.origin).transformed(to_local)));
                packets!(N, |i| own[i] * *unit - step.radius)
            }
            Kind::Piece => self.pieces[step.item as usize].field(p),
            Kind::Group => self.distances(inner, p),
            Kind::Warped => self.pieces[step.item as usize].warped(p, |straight| self.distances(inner, straight)),
            Kind::Modified => {
                let own = self.distances(inner, p);
                packets!(N, |i| self.pieces[step.item as usize].modify(own[i], &p[i]))
            }
        }
    }

    /// The distance that `list` gives.
    #[inline(never)]
    pub(super) fn distances<const N: usize>(&self, list: &[u32], p: &[Vector; N]) -> [Float; N] {
        let mut entries = self.entries(list);
        let Some(first) = entries.next() else { return [Float::INFINITY; N] };
        let own = self.own(&first, p);
        let mut all = packets!(N, |i| first.step.start(own[i]));
        for entry in entries {
            let step = entry.step;
            // Joined apart from the rest, a sphere's distances stay in registers.
            if step.kind == Kind::Sphere {
                all = packets!(N, |i| step.join(all[i], step.sphere(p[i])));
            } else {
                let own = self.own_out_of_line(step, entry.inner, p);
                all = packets!(N, |i| step.join(all[i], own[i]));
            }
        }
        all
    }
}

//! The world as a union of solids, with its materials and lights.
//!
//! [`Scene`] is the one door to it. Behind that, [`solids`], [`lamps`] and [`craters`] each keep their own state, while
//! [`build`], [`query`], [`support`] and [`fragment`] are functions of the parts that they are given.

mod aftermath;
mod body;
mod breakage;
mod build;
mod carving;
mod cells;
mod clay;
mod coats;
mod craters;
mod crowd;
mod dabs;
mod difference;
mod drive;
mod field_contact;
mod fittings;
mod fragment;
mod lamps;
mod light;
mod marks;
mod material;
mod mesh_contact;
mod mesh_surface;
mod puff;
mod query;
mod solid;
mod solids;
mod sphere;
mod support;

pub use aftermath::Aftermath;
pub use body::{Body, FieldSource, Fit};
pub use breakage::{Crater, spread_direction};
pub use build::{Object, TooManyCuts};
pub use coats::Coat;
pub use craters::Seal;
pub use drive::Drive;
pub use field_contact::{Contact, REACH, RayHit};
pub use fittings::can_be_fitted;
pub use fragment::Fragment;
pub use lamps::Scope;
pub use light::{Lamp, LampPart, Sky, Spot, Sun, Switch, falloff};
pub use marks::Mark;
pub use material::{Material, Pattern, Substance, polish, srgb};
pub use mesh_surface::{FIELD_MARGIN, MeshSurface};
pub use puff::Puff;
pub use query::Filter;
pub use solid::{CUT_DEPTH, Cutter, Origin, Paint, RayVisibility, Role, Solid, SolidId, Support, Surface};
pub use sphere::Sphere;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::Vec3;

use crate::geometry::{Boxes, Frame, Rigid};
use crate::sdf::{MaterialId, Shape};
use crate::simd::{Float, Mask, Vector};
use clay::Sense;
use coats::Coats;
use craters::Craters;
use difference::Trace;
use lamps::Lamps;
use marks::Marks;
use solids::Solids;

/// Equal for a scene and its clones, so that what is kept from frame to frame can tell when it has a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SceneId(u64);

impl SceneId {
    fn fresh() -> Self {
        static BUILT: AtomicU64 = AtomicU64::new(0);
        Self(BUILT.fetch_add(1, Ordering::Relaxed))
    }
}

/// What the game adds to a scene for one frame.
#[derive(Default)]
pub struct Transients {
    pub solids: Vec<Solid>,
    pub lamps: Vec<Lamp>,
    pub puffs: Vec<Puff>,
}

#[derive(Clone, Debug)]
pub struct Scene {
    pub id: SceneId,
    /// The same, but it also changes when an edit numbers the solids afresh.
    pub numbering: SceneId,
    pub materials: Vec<Material>,
    pub sun: Sun,
    pub sky: Sky,
    pub puffs: Vec<Puff>,
    solids: Solids,
    lamps: Lamps,
    craters: Craters,
    marks: Marks,
    coats: Coats,
}

/// Making and changing it.
impl Scene {
    /// `materials[0]` is for objects that name none.
    pub fn new(objects: &[Object], materials: Vec<Material>, lamps: Vec<Lamp>) -> Result<Self, TooManyCuts> {
        Ok(Self {
            solids: build::solids_of(objects, &materials)?,
            id: SceneId::fresh(),
            numbering: SceneId::fresh(),
            materials,
            sun: Sun::default(),
            sky: Sky::default(),
            puffs: Vec::new(),
            lamps: Lamps::new(lamps),
            craters: Craters::default(),
            marks: Marks::default(),
            coats: Coats::default(),
        })
    }

    /// Moves everything animated to where it is `time` seconds into the level.
    pub fn set_time(&mut self, time: f32) {
        self.solids.pose(time);
    }

    /// Replaces the last frame's props, lamps and puffs.
    pub fn set_transients(&mut self, Transients { solids, lamps, puffs }: Transients) {
        self.solids.set_props(solids);
        self.lamps.set_props(lamps);
        self.puffs = puffs;
    }

    pub fn add_material(&mut self, material: Material) -> MaterialId {
        material::intern(&mut self.materials, material)
    }

    /// Adds a solid to the level.
    pub fn add_loose(&mut self, solid: Solid) -> SolidId {
        self.solids.add_loose(solid)
    }

    /// Adds a `tool`, which is posed in the world, to a loose solid that is a live volume, with a fillet `blend` wide.
    pub fn add_matter(&mut self, id: SolidId, tool: &Shape, blend: f32) {
        carving::add(&mut self.solids[id], tool, blend);
        self.solids.note_growth(Sphere::round(carving::bounds_in(tool, &Frame::IDENTITY).grown(blend)));
    }

    pub fn remove(&mut self, id: SolidId) {
        self.solids.remove(id);
    }

    /// Has a loose solid move to `to` between two times. [`Self::set_time`] carries that out.
    pub fn drive(&mut self, id: SolidId, to: Rigid, start: f32, end: f32) {
        self.solids.drive(id, to, start, end);
    }

    pub fn set_support(&mut self, id: SolidId, support: Support) {
        self.solids[id].support = support;
    }

    /// Puts out one of the level's lamps for good.
    pub fn put_out(&mut self, number: usize) {
        let Lamp { position, range, .. } = self.lamps.level()[number];
        self.lamps.put_out(number);
        self.solids.mark_dirty(Sphere { center: position, radius: range });
    }

    /// Turns the lamps that have this [`Switch::name`] on or off.
    pub fn switch_lamps(&mut self, name: usize) {
        self.lamps.switch(name, |lamp| self.solids.mark_dirty(Sphere { center: lamp.position, radius: lamp.range }));
    }

    pub fn set_seal(&mut self, seal: Option<Arc<Seal>>) {
        self.craters.seal = seal;
    }

    /// Cuts a crater out of every destructible solid that it touches, and says whether there were any.
    pub fn blow(&mut self, crater: &Crater) -> bool {
        let tool = |bounds, substance| crater.tool(bounds, substance);
        self.craters.blow(crater.bounds(), &tool, &mut self.solids, &mut self.materials)
    }

    /// Cuts a crater out of some solids alone. It is not counted, and nothing falls for it.
    pub fn chip(&mut self, ids: &[SolidId], crater: &Crater) {
        let time = self.time();
        for solid in self.solids.each_mut(ids) {
            if solid.is_destructible(&self.materials) {
                let lining = breakage::lining_of(solid, crater.center, &mut self.materials);
                let tool = crater.tool(crater.bounds(), self.materials[usize::from(lining.0)].substance);
                carving::carve(solid, &tool, lining, time);
            }
        }
    }

    /// A crater that is a plain ball, whose distances are known in closed form.
    #[cfg(test)]
    pub fn add_crater(&mut self, center: Vec3, radius: f32) -> bool {
        let ball = |Sphere { center, radius }, _| {
            let mut ball = Shape::primitive(crate::sdf::Primitive::Sphere { radius }, center, MaterialId::default());
            ball.pose(&Frame::IDENTITY, 0.0);
            ball
        };
        self.craters.blow(Sphere { center, radius }, &ball, &mut self.solids, &mut self.materials)
    }

    /// Leaves soot, which moves with the solid that it is `on`.
    pub fn add_mark(&mut self, mark: Mark, on: Option<SolidId>) {
        self.marks.add(mark, on, &self.solids);
    }

    /// That of the newest crater. It is given once.
    pub fn take_aftermath(&mut self) -> Option<Aftermath> {
        self.craters.aftermath.take()
    }

    /// Does one tick's share of an aftermath, which may free a piece.
    pub fn break_loose(&mut self, aftermath: &mut Aftermath) -> Option<Fragment> {
        aftermath.advance(&mut self.solids, &mut self.materials)
    }

    /// Parts a loose piece at a plane. Either half may be empty.
    pub fn split(&mut self, piece: Fragment, point: Vec3, normal: Vec3) -> [Fragment; 2] {
        fragment::split(&mut self.solids, piece, point, normal)
    }

    /// Frees all that the newest crater has cut off.
    #[cfg(test)]
    pub fn break_all_loose(&mut self) -> Vec<Fragment> {
        let Some(mut aftermath) = self.take_aftermath() else { return Vec::new() };
        std::iter::from_fn(|| (!aftermath.is_over()).then(|| self.break_loose(&mut aftermath))).flatten().collect()
    }
}

/// Editing it. Each `tool` is posed in the world, and `blend` is in metres.
impl Scene {
    pub fn add_clay(&mut self, tool: &Shape, blend: f32, material: MaterialId) {
        self.coats.clear(tool);
        dabs::add(&dabs::filleted(tool, blend, Sense::Add, &self.solids), material, &mut self.solids, &self.materials);
    }

    pub fn subtract(&mut self, tool: &Shape, blend: f32) {
        dabs::subtract(&dabs::filleted(tool, blend, Sense::Cut, &self.solids), &mut self.solids, &mut self.materials);
    }

    pub fn paint(&mut self, tool: &Shape, blend: f32, material: MaterialId) {
        self.coats.lay(tool, material, blend);
    }

    pub fn unpaint(&mut self, tool: &Shape) {
        self.coats.clear(tool);
    }

    /// The memory that clay, carvings and paint take, in bricks.
    pub fn sculpted_room(&self) -> usize {
        dabs::room_of(&self.solids) + self.coats.room()
    }

    pub fn set_lamps(&mut self, lamps: Vec<Lamp>) {
        self.lamps = Lamps::new(lamps);
    }

    /// Takes the place of another edition of the level, so that a renderer keeps the light where they are alike. It cannot
    /// tell by itself where bricks differ, which is in `sculpted`.
    pub fn succeed(&mut self, old: &Self, sculpted: &[Sphere]) {
        let traces = |scene: &Self| {
            let solids = scene.level_solids().iter().flat_map(|solid| Trace::of_solid(solid, &scene.materials));
            Vec::from_iter(solids.chain(scene.level_lamps().iter().map(Trace::of_lamp)))
        };
        let changed = difference::between([traces(self), traces(old)]);
        self.solids.set_dirty_regions([old.dirty_regions(), sculpted, &changed].concat());
        (self.id, self.numbering) = (old.id, SceneId::fresh());
    }
}

/// What is in it.
impl Scene {
    /// Later ones lie over earlier ones.
    #[inline(always)]
    pub fn coats(&self) -> &[Coat] {
        &self.coats.0
    }

    #[inline(always)]
    pub fn time(&self) -> f32 {
        self.solids.time()
    }

    #[inline(always)]
    pub fn solid(&self, id: SolidId) -> &Solid {
        &self.solids[id]
    }

    #[inline(always)]
    pub fn material(&self, id: MaterialId) -> &Material {
        &self.materials[usize::from(id.0)]
    }

    /// The colour and the substance of a solid's uncut surface near `point`.
    pub fn plain_material(&self, id: SolidId, point: Vec3) -> Material {
        breakage::plain_material(&self.solids[id], point, &self.materials)
    }

    pub fn is_destructible(&self, id: SolidId) -> bool {
        self.solids[id].is_destructible(&self.materials)
    }

    pub fn level_solids(&self) -> &[Solid] {
        self.solids.level()
    }

    pub fn props(&self) -> &[Solid] {
        self.solids.props()
    }

    /// The level's solids that can move. Later ones are only ever added at the end.
    pub fn movable(&self) -> impl Iterator<Item = &Solid> {
        self.solids.movable()
    }

    /// The solids that came from the objects of one [`Object::group`].
    pub fn group(&self, group: usize) -> Vec<SolidId> {
        self.solids.group(group)
    }

    pub fn group_of(&self, id: SolidId) -> Option<usize> {
        self.solids.group_of(id)
    }

    /// The level's own, then those that came with the props.
    pub fn lamps(&self) -> &[Lamp] {
        self.lamps.all()
    }

    pub fn level_lamps(&self) -> &[Lamp] {
        self.lamps.level()
    }

    /// Where matter or light has come or gone all at once, oldest first.
    pub fn dirty_regions(&self) -> &[Sphere] {
        self.solids.dirty_regions()
    }

    pub fn marks(&self) -> impl Iterator<Item = Mark> {
        self.marks.placed(&self.solids)
    }

    /// Oldest first.
    pub fn craters(&self) -> &[Sphere] {
        &self.craters.blown
    }

    /// Calls `found` with each of the level's solids whose box passes `test`, whatever its role.
    #[inline(always)]
    pub fn visit_level<'a>(&'a self, test: impl Fn(&Boxes) -> Mask, found: impl FnMut(SolidId, &'a Solid)) {
        self.solids.visit_level(test, found);
    }

    /// Calls `found` with each solid that is seen, props included, whose box passes `test`.
    #[inline(always)]
    pub fn visit<'a>(&'a self, test: impl Fn(&Boxes) -> Mask, found: impl FnMut(SolidId, &'a Solid)) {
        self.solids.visit(test, found);
    }

    /// Calls `found` with the level's solids that `cost` less than a limit, cheapest first. It returns the new limit.
    #[inline(always)]
    pub fn search<'a>(
        &'a self,
        limit: f32,
        cost: impl Fn(&Boxes) -> Float,
        found: impl FnMut(SolidId, &'a Solid) -> f32,
    ) {
        self.solids.search(limit, cost, found);
    }

    /// Calls `found` with each lamp whose light may reach a box that passes `test`.
    #[inline(always)]
    pub fn visit_lamps<'a>(
        &'a self,
        scope: Scope,
        part: LampPart,
        test: impl Fn(&Boxes) -> Mask,
        found: impl FnMut(&'a Lamp),
    ) {
        self.lamps.visit(scope, part, test, found);
    }

    #[cfg(test)]
    pub fn is_sealed(&self) -> bool {
        self.craters.seal.is_some()
    }
}

const COLLIDERS: Filter = &|_, solid| solid.role.collides();

/// Distances, contacts and rays: all that physics knows of the world.
impl Scene {
    /// The contacts of those `asking` points with the solids that `counts` accepts.
    pub fn contacts_among(
        &self,
        counts: Filter,
        asking: Mask,
        points: Vector,
        within: f32,
        found: impl FnMut(Contact),
    ) {
        query::contacts(&self.solids, counts, asking, points, within, found);
    }

    /// Calls `found` for each pair of a point and a solid nearer than `within`, which is at most [`REACH`].
    pub fn contacts(&self, points: Vector, within: f32, found: impl FnMut(Contact)) {
        self.contacts_among(COLLIDERS, Mask::ALL, points, within, found);
    }

    /// The same for a single point.
    pub fn contacts_of(&self, point: Vec3, within: f32, found: impl FnMut(Contact)) {
        self.contacts_among(COLLIDERS, Float::RAMP.eq(0.0), point.into(), within, found);
    }

    /// The nearest solid within `within` of `point`.
    pub fn nearest(&self, point: Vec3, within: f32) -> Option<Contact> {
        let mut best: Option<Contact> = None;
        self.contacts_of(point, within, |contact| {
            best = best.filter(|best| best.distance <= contact.distance).or(Some(contact));
        });
        best
    }

    /// The field itself: the least of all solids, each a lower bound.
    pub fn field(&self, points: Vector) -> Float {
        query::field(&self.solids, points)
    }

    /// The signed distance that collision uses: true within [`REACH`], a lower bound beyond.
    pub fn distance(&self, point: Vec3) -> f32 {
        self.nearest(point, REACH).map_or_else(|| self.field(point.into()).lane(0).max(REACH), |near| near.distance)
    }

    /// The first surface along a unit `direction`, within `length`.
    pub fn cast(&self, origin: Vec3, direction: Vec3, length: f32) -> Option<RayHit> {
        self.cast_among(COLLIDERS, origin, direction, length).map(|(_, hit)| hit)
    }

    /// The same for shots and sight, which pass what cannot be seen.
    pub fn shoot(&self, origin: Vec3, direction: Vec3, length: f32) -> Option<(SolidId, RayHit)> {
        self.cast_among(&|_, solid| solid.role == Role::Normal, origin, direction, length)
    }

    pub fn cast_among(&self, counts: Filter, origin: Vec3, direction: Vec3, length: f32) -> Option<(SolidId, RayHit)> {
        query::cast(&self.solids, counts, origin, direction, length)
    }

    /// Whether nothing that stops a shot lies between two points.
    pub fn is_clear(&self, from: Vec3, to: Vec3) -> bool {
        (to - from).try_normalize().is_none_or(|direction| self.shoot(from, direction, from.distance(to)).is_none())
    }

    /// The meshes that have `point` inside them.
    pub fn meshes_around(&self, point: Vec3) -> Vec<SolidId> {
        query::meshes_around(&self.solids, point)
    }

    /// The liquid that `point` is in.
    pub fn liquid_at(&self, point: Vec3) -> Option<&Material> {
        query::liquid_at(&self.solids, &self.materials, point)
    }
}

#[cfg(test)]
mod carving_tests;
#[cfg(test)]
mod mesh_tests;
#[cfg(test)]
mod tests;

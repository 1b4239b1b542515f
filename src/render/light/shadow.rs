//! Soft shadows: the least of `distance / (t * softness)` along a ray to the light.
//!
//! The world is a union, so each solid is handled alone. For a convex one the hull says where the ray passes
//! closest, and a few samples there settle it. Any other is marched.
//!
//! A ray may stand for a disc of its neighbours. It then also reports whether that is safe: whether each solid
//! is either clear of the disc, covers it, or has a penumbra too wide to hide between samples.

use crate::geometry::Span;
use crate::render::candidates::field::Field;
use crate::render::candidates::list::{Candidate, CandidateList};
use crate::render::view::stats::EvalCounter;
use crate::scene::{Body, FIELD_MARGIN, Fit};
use crate::sdf::{Hull, Lookup, Rays, Volume};
use crate::simd::{Float, Int, Mask, Vector, packets};

/// A penumbra can be interpolated over this share of its width.
const SMOOTH_SHARE: f32 = 0.6;
/// Marched steps are longer by this share of the penumbra, and a ray that comes as close is fully dark. So a step
/// can cross a thin sheet without leaking light.
const OVERSTEP: f32 = 0.12;
/// A ray that leaves its solid at a lower cosine than this would creep along it, and carries little light anyway,
/// so it hurries.
const GRAZING: f32 = 0.3;
const MAX_STEPS: u32 = 64;
/// A ray starts this far along, in metres, when it leaves a solid that has no voxels.
const HEAD_START: f32 = 0.01;
/// Nothing in a mesh is sharper than a voxel, so steps are longer by this many. The rim of a cut is sharp.
const VOXEL_STRIDE: f32 = 0.7;
const CUT_VOXEL_STRIDE: f32 = 0.1;
/// For the same reason a mesh's penumbra can be interpolated as if it were wider, by this many of those strides.
const VOXEL_BLUR: f32 = 3.0;
/// Beside a sheet, a point in plain sight can be inside the field, and in a sharp corner its lift can take it right
/// through. So a ray that starts with less than this share of its lift to spare goes straight on by `ESCAPE` voxels.
/// If it then reaches the light, the triangles say whether the way to that place was clear.
const CRAMPED: f32 = 0.85;
const ESCAPE: f32 = 3.0;
/// A ray draws away from its own surface at no less than this share of the rate that its normal gives.
const OWN_SLOPE: f32 = 0.6;
/// In the shadow of a marched solid, gaps up to this many times its finest detail may be missed.
const FORGIVEN_DETAILS: f32 = 4.0;

#[derive(Clone, Copy, Default)]
pub struct ShadowRays {
    /// Of unit length.
    pub rays: Rays,
    /// Just above the drawn surface. The rays start higher, clear of its field.
    pub surface: Vector,
    /// How far above the field's own surface they should be.
    pub lift: Float,
    pub length: Float,
    /// The tangent of half the angle that the light covers.
    pub softness: Float,
    /// The cosine between each ray and its surface's normal.
    pub facing: Float,
    pub active: Mask,
    /// The solid that each ray leaves.
    pub solid: Int,
    /// The radius that each ray stands for.
    pub radius: Float,
    /// In the shadow of a marched solid, gaps that fit within this radius are given up.
    pub forgiven: Float,
}

#[derive(Clone, Copy, Default)]
pub struct Shadow {
    /// 0 in full shadow to 1 in full light.
    pub light: Float,
    /// The rays that cannot stand for their discs.
    pub undersampled: Mask,
}

/// What solids do to a packet.
#[derive(Clone, Copy, Default)]
struct Pass {
    clearance: Float,
    undersampled: Mask,
    /// The whole disc is dark, whatever other solids do.
    covered: Mask,
}

/// The lowest point of the parabola through three evenly spaced values, from -1 at the first to 1 at the last.
#[inline(always)]
fn vertex(first: Float, middle: Float, last: Float) -> Float {
    ((first - last) / ((first + last - middle * 2.0) * 2.0).max(1e-12)).clamp(-1.0, 1.0)
}

impl Pass {
    const CLEAR: Self = Self { clearance: Float::ONE, undersampled: Mask::NONE, covered: Mask::NONE };

    #[inline(always)]
    fn merge(&mut self, other: Self) {
        self.clearance = self.clearance.min(other.clearance);
        self.undersampled |= other.undersampled;
        self.covered |= other.covered;
    }
}

#[inline(never)]
pub fn cast_shadows<'a, const N: usize>(
    rays: &[ShadowRays; N],
    casters: &CandidateList<'a>,
    evals: &EvalCounter,
    walks: &mut Walks<'a>,
) -> [Shadow; N] {
    let mut passes = packets!(N, |i| Pass { covered: !rays[i].active, ..Pass::CLEAR });
    // Convex solids go first: they are cheap, and may leave nothing to march.
    for candidate in &casters.solids {
        let field = casters.field(candidate, evals);
        let Some(core) = convex_core(&field) else { continue };
        for (rays, pass) in rays.iter().zip(&mut passes).filter(|(_, pass)| !pass.covered.all()) {
            rays.pass_convex(candidate, &field, core, pass);
        }
    }
    if casters.solids.iter().any(|candidate| candidate.solid.body.voxel > 0.0) {
        march_meshes(rays, casters, evals, &mut passes, walks);
    }
    for candidate in &casters.solids {
        let field = casters.field(candidate, evals);
        if convex_core(&field).is_some() || field.body.voxel > 0.0 {
            continue;
        }
        let ((ray_pairs, last_rays), (pass_pairs, last_pass)) = (rays.as_chunks::<2>(), passes.as_chunks_mut::<2>());
        for (rays, passes) in
            ray_pairs.iter().zip(pass_pairs).filter(|(_, passes)| !passes.iter().all(|pass| pass.covered.all()))
        {
            march(rays, candidate, &field, passes);
        }
        for (rays, pass) in last_rays.iter().zip(last_pass).filter(|(_, pass)| !pass.covered.all()) {
            march(std::array::from_ref(rays), candidate, &field, std::array::from_mut(pass));
        }
    }
    packets!(N, |i| Shadow {
        light: rays[i].active.keep(passes[i].clearance.smoothstep()),
        undersampled: passes[i].undersampled & !passes[i].covered
    })
}

#[inline(always)]
fn convex_core<'r>(field: &Field<'r>) -> Option<&'r Hull> {
    match &field.body.fit {
        Fit::Exact if field.has_exact_cuts() => Some(&field.body.hull),
        Fit::Rounded { core } if field.cuts.is_empty() && !field.body.is_stretched => Some(core),
        _ => None,
    }
}

/// Shadow rays on their way past one solid.
#[derive(Clone, Copy, Default)]
struct Walk {
    pass: Pass,
    wanted: Mask,
    active: Mask,
    t: Float,
    end: Float,
    /// A ray that leaves this very solid has its own surface near it, at a distance that grows at this rate.
    own_slope: Float,
    /// Steps are longer by this share of `t`.
    extra_rate: Float,
    last_distance: Float,
    last_step: Float,
    /// How much of the last step went beyond what was known to be empty.
    extra: Float,
}

/// A packet on its way past a mesh.
struct MeshWalk<'a> {
    walk: Walk,
    packet: usize,
    /// Its place among the casters.
    caster: usize,
    /// The caster's volume if that is all there is to it, and the rays in its voxels.
    volume: Option<&'a Volume>,
    local: Rays,
    voxel: f32,
    stride: f32,
    is_forgiven: Mask,
    /// The rays that skip their first stretch. See [`CRAMPED`].
    cramped: Mask,
    /// The step that is under way.
    lookup: Lookup,
    distance: Float,
    miss: Float,
}

/// Working space for [`cast_shadows`].
#[derive(Default)]
pub struct Walks<'a> {
    all: Vec<MeshWalk<'a>>,
    /// The places of those that have not ended.
    live: Vec<usize>,
}

/// The hull of a solid, grown to take in the discs that `rays` stand for.
#[inline(always)]
fn hull_for(body: &Body, rays: &[ShadowRays]) -> Hull {
    body.hull
        .grown(rays.iter().fold(Float::ZERO, |most, rays| most.max(rays.radius)).greatest() / body.frame.least_scale)
}

/// Marches past one solid that has no mesh in it. The packets share each walk of its tree.
#[inline(never)]
fn march<const N: usize>(rays: &[ShadowRays; N], candidate: &Candidate, field: &Field, passes: &mut [Pass; N]) {
    let hull = hull_for(field.body, rays);
    field.evals.add(N as u32);
    let mut walks = packets!(N, |i| rays[i].start(candidate, rays[i].span_of(field.body, &hull), !passes[i].covered));
    for _ in 0..MAX_STEPS {
        if walks.iter().fold(Mask::NONE, |any, walk| any | walk.active).none() {
            break;
        }
        let distances = field.distances(&packets!(N, |i| rays[i].point_at(walks[i].t)));
        for ((walk, rays), distance) in walks.iter_mut().zip(rays).zip(distances) {
            rays.step(
                walk,
                field.safe_step(&rays.rays, walk.t, distance),
                field.clearance(&rays.rays, walk.t, distance),
                0.0,
            );
        }
    }
    for ((walk, rays), pass) in walks.iter_mut().zip(rays).zip(passes) {
        if (walk.pass.clearance.le(0.0) | !walk.wanted).all() {
            rays.judge_cover(walk, field);
        }
        pass.merge(walk.pass);
    }
}

/// Marches every packet past every mesh at once, a step at a time. Each step's lookups are all begun before any is
/// finished, since they spend most of their time waiting for memory.
#[inline(never)]
fn march_meshes<'a>(
    rays: &[ShadowRays],
    casters: &CandidateList<'a>,
    evals: &EvalCounter,
    passes: &mut [Pass],
    walks: &mut Walks<'a>,
) {
    let Walks { all, live } = walks;
    all.clear();
    for (caster, candidate) in
        casters.solids.iter().enumerate().filter(|(_, candidate)| candidate.solid.body.voxel > 0.0)
    {
        let (field, hull) = (casters.field(candidate, evals), hull_for(&candidate.solid.body, rays));
        let body = &candidate.solid.body;
        for (packet, (rays, pass)) in rays.iter().zip(&*passes).enumerate().filter(|(_, (_, pass))| !pass.covered.all())
        {
            evals.add(1);
            let span = rays.span_of(body, &hull);
            if (span.is_open() & !pass.covered).none() {
                continue;
            }
            all.push(MeshWalk {
                walk: rays.start(candidate, span, !pass.covered),
                packet,
                caster,
                volume: body.lone_volume().filter(|_| field.cuts.is_empty()),
                local: rays.rays.local(&body.frame),
                voxel: body.voxel,
                stride: body.voxel * if field.cuts.is_empty() { VOXEL_STRIDE } else { CUT_VOXEL_STRIDE },
                is_forgiven: rays.is_forgiven(body),

                cramped: if body.mesh_surface().is_some() { Mask::ALL } else { Mask::NONE },
                lookup: Lookup::default(),
                distance: Float::ZERO,
                miss: Float::ZERO,
            });
        }
    }
    live.clear();
    live.extend(0..all.len());
    for step in 0..MAX_STEPS {
        // Three short loops overlap their packets far better than one long one would.
        for &index in live.iter() {
            let MeshWalk { walk, local, volume, lookup, .. } = &mut all[index];
            if let Some(volume) = volume {
                volume.begin(local.direction.fast_mul_add(walk.t, local.origin), lookup);
            }
        }
        for &index in live.iter() {
            let MeshWalk { walk, volume, lookup, packet, caster, distance, miss, voxel, .. } = &mut all[index];
            if let Some(volume) = volume {
                *distance = volume.finish(lookup) * *voxel;
                *miss = *distance;
            } else {
                let (field, rays) = (casters.field(&casters.solids[*caster], evals), &rays[*packet]);
                let bound = field.distance_out_of_line(&rays.point_at(walk.t));
                (*distance, *miss) =
                    (field.safe_step(&rays.rays, walk.t, bound), field.clearance(&rays.rays, walk.t, bound));
            }
        }
        for MeshWalk { walk, distance, miss, voxel, cramped, packet, .. } in all.iter_mut().filter(|_| step == 0) {
            *cramped &= walk.active & walk.t.le(0.0) & miss.lt(rays[*packet].lift * CRAMPED);

            (*distance, *miss) = (cramped.select(*voxel * ESCAPE, *distance), cramped.select(*voxel * ESCAPE, *miss));
        }
        let mut kept = 0;
        for place in 0..live.len() {
            let MeshWalk { walk, packet, distance, miss, stride, is_forgiven, volume, .. } = &mut all[live[place]];
            let pass = &mut passes[*packet];
            rays[*packet].step(walk, *distance, *miss, *stride);
            evals.add(volume.is_some().into());
            // What one mesh has darkened need not be marched past the others.
            pass.covered |= walk.pass.clearance.le(0.0) & *is_forgiven;
            walk.active &= !pass.covered;
            (live[kept], kept) = (live[place], kept + usize::from(walk.active.any()));
        }
        live.truncate(kept);
        if kept == 0 {
            break;
        }
    }
    for MeshWalk { walk, packet, caster, .. } in all.iter_mut() {
        let rays = &rays[*packet];
        // A ray that is still creeping along a mesh may have a wall ahead of it, and carries little light.
        walk.pass.clearance = (!(walk.active & rays.facing.lt(GRAZING))).keep(walk.pass.clearance);
        rays.judge_cover(walk, &casters.field(&casters.solids[*caster], evals));
        passes[*packet].merge(walk.pass);
    }
    for walk in all.iter().filter(|walk| walk.cramped.any()) {
        walk.check_start(
            &rays[walk.packet],
            &casters.field(&casters.solids[walk.caster], evals),
            &mut passes[walk.packet],
        );
    }
}

impl MeshWalk<'_> {
    /// Asks the triangles whether the lit rays were right to start where they did.
    fn check_start(&self, rays: &ShadowRays, field: &Field, pass: &mut Pass) {
        let Some(mesh) = field.body.mesh_surface() else { return };
        let skipped = rays.length.min(self.voxel * (ESCAPE + FIELD_MARGIN));
        let steps = rays.point_at(skipped) - rays.surface;
        for lane in (self.cramped & pass.clearance.gt(0.0)).lanes() {
            let (start, step) = (rays.surface.lane(lane), steps.lane(lane));
            if mesh.blocks(start, step, |share| field.is_uncut(Vector::from(step) * share + start)) {
                pass.clearance.lanes_mut()[lane] = 0.0;
            }
        }
    }
}

impl ShadowRays {
    #[inline(always)]
    fn point_at(&self, t: Float) -> Vector {
        self.rays.direction.fast_mul_add(t, self.rays.origin)
    }

    /// Where the rays, with their penumbras, are within the `hull` of `body`.
    #[inline(always)]
    fn span_of(&self, body: &Body, hull: &Hull) -> Span {
        let growth = (self.softness * (1.0 / body.frame.least_scale)).into();
        hull.cone_span(&self.rays.local(&body.frame), growth).within(Span::new(0.0, self.length))
    }

    #[inline(always)]
    fn start(&self, candidate: &Candidate, span: Span, wanted: Mask) -> Walk {
        let (leaving, is_mesh) = (self.solid.eq(candidate.id), candidate.solid.body.voxel > 0.0);
        // A mesh may be a whole building, so a ray that leaves it must neither skip nor hurry past its other walls.
        // It may also be one tile of the floor that the ray leaves.
        let (hurries, is_beside) = if is_mesh { (Mask::NONE, Mask::ALL) } else { (leaving, leaving) };
        let (active, start) = (wanted & span.is_open(), span.enter.max(hurries.keep(HEAD_START)));
        Walk {
            pass: Pass::CLEAR,
            wanted,
            active,
            t: active.keep(start),
            end: span.exit,
            own_slope: is_beside.select(self.facing * OWN_SLOPE, f32::INFINITY),
            extra_rate: self.softness.fast_mul_add(OVERSTEP, hurries.keep((GRAZING - self.facing).max(0.0))),
            // A ray with a head start has in effect taken a step from its surface.
            last_distance: hurries.select(0.0, f32::INFINITY),
            last_step: hurries.keep(start),
            extra: Float::ZERO,
        }
    }

    /// The rays whose discs are so small that any gap in the shadow of `body` within them is given up.
    #[inline(always)]
    fn is_forgiven(&self, body: &Body) -> Mask {
        self.radius.le(self.forgiven.max(body.detail * FORGIVEN_DETAILS))
    }

    /// Finds which of the rays that a finished walk left dark have their whole discs dark.
    #[inline(always)]
    fn judge_cover(&self, walk: &mut Walk, field: &Field) {
        /// A disc is covered if, this many radii on, the ray is that many deep in the solid.
        const AHEAD: f32 = 1.5;
        const DEPTH: f32 = 0.6;
        let dark = walk.pass.clearance.le(0.0);
        walk.pass.covered = dark & self.is_forgiven(field.body);
        if (dark & !walk.pass.covered & walk.pass.undersampled).any() {
            walk.pass.covered |=
                dark & field.distance(self.rays.at(walk.t + self.radius * AHEAD)).lt(self.radius * -DEPTH);
        }
    }

    #[inline(always)]
    fn width(&self, t: Float) -> Float {
        t.fast_mul_add(self.softness, 1e-6)
    }

    #[inline(always)]
    fn is_sharp(&self, width: Float) -> Mask {
        (width * SMOOTH_SHARE).lt(self.radius)
    }

    #[inline(never)]
    fn pass_convex(&self, candidate: &Candidate, field: &Field, core: &Hull, pass: &mut Pass) {
        let (leaving, wanted) = (self.solid.eq(candidate.id), !pass.covered);
        if field.cuts.is_empty() && (wanted & !leaving).none() {
            return;
        }
        field.evals.add(1);
        let span = core.span(&self.rays.local(&field.body.frame));
        let through = span.within(Span::new(0.0, self.length));
        let pierces = through.is_open() & wanted & if field.cuts.is_empty() { !leaving } else { Mask::ALL };
        if pierces.any() {
            // The shadow of a convex solid is convex: if it holds every sample, it holds all that is between them.
            if field.cuts.is_empty() && (through.is_open() & !leaving | !self.active).all() {
                *pass = Pass { clearance: Float::ZERO, undersampled: Mask::NONE, covered: Mask::ALL };
                return;
            }
            let open = if field.cuts.is_empty() { Mask::NONE } else { self.pass_holes(field, through, pierces, pass) };
            let blocked = pierces & !open;
            let undersampled = blocked & self.is_sharp(self.width(through.exit));
            // A blocked ray in a wide penumbra is as dark as its neighbours will need it to be.
            let mut covered = blocked & !undersampled;
            if undersampled.any() {
                let inside = field.distance(self.rays.at(blocked.keep((through.enter + through.exit) * 0.5)));
                covered |= blocked & inside.lt(-self.radius);
            }
            pass.merge(Pass { clearance: blocked.select(0.0, 1.0), undersampled, covered });
        }

        // A convex surface cannot shade itself.
        let passing = wanted & !pierces & !leaving;
        if passing.none() {
            return;
        }
        // The ray leaves one of the hull's slabs before it enters another, and is closest in between.
        let bounds = &field.body.bounds;
        let far_corner = (self.rays.direction * bounds.min).max(self.rays.direction * bounds.max);
        let limit = (far_corner.sum() - self.rays.origin.dot(self.rays.direction)).min(self.length).max(0.0);
        let first = span.enter.min(span.exit).clamp(0.0, limit);
        let last = span.enter.max(span.exit).clamp(0.0, limit);
        let (mut t, half) = ((first + last) * 0.5, (last - first) * 0.5);
        let uncut = Field { cuts: &[], ..*field };
        let mut distance = uncut.distance(self.rays.at(t));
        if (passing & (distance - half).lt(self.width(last) + self.radius)).none() {
            return;
        }
        let is_long = (passing & half.gt(self.width(t) * 0.1)).any();
        if is_long {
            // Near an edge, the square of the distance is exactly a parabola.
            let [at_first, at_last] = uncut.distances(&[self.rays.at(first), self.rays.at(last)]);
            t += half * vertex(at_first.max(0.0).squared(), distance.max(0.0).squared(), at_last.max(0.0).squared());
        }
        if is_long || !field.cuts.is_empty() {
            distance = field.distance(self.rays.at(t));
        }
        pass.merge(self.pass_at(t, field.clearance(&self.rays, t, distance), passing));
    }

    /// What comes of passing a solid at `distance` after `t`, for the given `lanes`.
    #[inline(always)]
    fn pass_at(&self, t: Float, distance: Float, lanes: Mask) -> Pass {
        let width = self.width(t);
        Pass {
            clearance: lanes.select(distance / width, 1.0),
            undersampled: lanes & distance.lt(width + self.radius) & self.is_sharp(width),
            covered: lanes & distance.lt(-self.radius),
        }
    }

    /// Finds which of the rays that pierce a hull get through its holes. A convex hole is tightest where they
    /// enter or leave the hull.
    #[inline(never)]
    fn pass_holes(&self, field: &Field, span: Span, pierces: Mask, pass: &mut Pass) -> Mask {
        let skipped = field.skip_holes(&self.rays, Span::new(pierces.select(span.enter, span.exit), span.exit));
        let open = pierces & skipped.t.ge(span.exit - 1e-4);
        if open.any() {
            let (enter, exit) = (open.keep(span.enter), open.keep(span.exit));
            let [at_entry, at_exit] = field.distances(&[self.rays.at(enter), self.rays.at(exit)]);
            pass.merge(self.pass_at(enter, at_entry, open & enter.gt(0.0)));
            pass.merge(self.pass_at(exit, at_exit, open));
        }
        open
    }

    /// Takes in the distance at the walk's present place, and moves it on by `stride` more than that. `miss` is the
    /// [`Field::clearance`] there.
    #[inline(always)]
    fn step(&self, walk: &mut Walk, distance: Float, miss: Float, stride: f32) {
        let Walk { t, active, last_distance, last_step, extra, .. } = *walk;
        let width = self.width(t);
        let per_step = (last_step + 1e-9).fast_recip();
        // Between two samples, the surface can come no closer than the circle where their spheres meet.
        // Half of that correction takes out the bands without darkening rays that run beside a wall.
        let back = ((distance.squared() - last_distance.squared()) * per_step + last_step).max(0.0) * 0.5;
        let between = back.squared().fast_mul_add(-0.5, distance.squared()).max(distance.squared() * 0.7).fast_sqrt();
        let nearest = (back.lt(last_step) & extra.le(0.0)).select(between, distance).min(distance);
        let clearance =
            (nearest + (miss - distance)).fast_mul_add(width.fast_recip(), -OVERSTEP) * (1.0 / (1.0 - OVERSTEP));
        walk.pass.clearance = walk.pass.clearance.min(active.select(clearance, 1.0));
        walk.pass.undersampled |= active
            & distance.lt((t * walk.own_slope).min(width + self.radius))
            & self.is_sharp(width + stride * VOXEL_BLUR);

        // A ray that is drawing away from the surface bets that it will go on doing so. If the spheres at the two
        // ends of its longer step leave a gap, it has lost, and goes back to where the safe step ended.
        let lost = extra.gt(0.0) & (distance + last_distance).lt(last_step);
        let slope = ((distance - last_distance) * per_step).min(0.7);
        let longest = (self.length - t - distance * 2.0).max(0.0);
        walk.extra =
            (!lost & slope.gt(0.0) & distance.gt(width)).keep((distance * slope.fast_mul_add(3.0, 0.6)).min(longest));
        let step = distance + t.fast_mul_add(walk.extra_rate, stride) + walk.extra;
        walk.last_step = lost.select(last_step - extra, step);
        walk.last_distance = lost.select(last_distance, distance);
        walk.t += active.keep(lost.select(-extra, step));
        walk.active &= miss.gt(width * OVERSTEP) & (walk.t - walk.extra).lt(walk.end);
    }
}

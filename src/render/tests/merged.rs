//! Rays that read the merged field, against the same rays through the solids' own.

use super::*;
use crate::render::merged::upkeep::{Demand, MergedCache};
use crate::render::visibility::caster::Caster;
use crate::simd::Vector;
use crate::testing::random_point;

/// Looks down on the ground, so that all of the picture is near.
const ABOVE: Pose = Pose { position: Vec3::new(0.0, 4.0, 0.0), yaw: 0.0, pitch: -70.0, roll: 0.0 };
const HIGH_SUN: &str = "[sun]\ndirection = [0.2, 1, 0.1]";
/// In levels of 255. Where two penumbras meet, the field rounds off the crease between them.
const MOST_ERROR: f32 = 40.0;

/// Twenty layers of rings, high over one side of the picture.
fn canopy() -> Level {
    let rings = "{ shape = 'torus', major_radius = 1.1, minor_radius = 0.08, position = [4.5, 12, -9], \
                 repeat = { count = [6, 20, 9], step = [2.6, 0.5, 2.6] } }";
    level_with(&[FLOOR, rings], HIGH_SUN)
}

fn shadows(merged: bool) -> Settings {
    Settings { view: View::Shadow, merged, ..Settings::default() }
}

fn draw_again(renderer: &mut Renderer, scene: &Scene, pose: Pose, settings: &Settings) -> Work {
    renderer.draw(scene, &Camera::new(&pose, 60.0, SIZE), settings).work
}

fn mean_level(image: &Image) -> f32 {
    image.pixels.iter().map(|&pixel| channels(pixel).x).sum::<f32>() / image.pixels.len() as f32
}

#[test]
fn long_shadow_rays_read_it_and_cast_the_same_shadows() {
    let scene = canopy().scene;
    for mode in [Mode::Patches, Mode::Reference] {
        let [(with, fewer), (without, more)] = [true, false].map(|merged| {
            let mut renderer = Renderer::default();
            let work = draw_again(&mut renderer, &scene, ABOVE, &Settings { mode, ..shadows(merged) });
            (renderer.image, work.shadow_evals)
        });
        assert!((60.0..220.0).contains(&mean_level(&without)), "{}", mean_level(&without));
        assert!(fewer * 3 < more, "{mode:?}: {fewer} evaluations for {more}");
        let (psnr, worst) = (Image::psnr(with.squared_error(&without)), worst_local_error(&with, &without));
        assert!(psnr > 35.0 && worst < MOST_ERROR, "{mode:?}: {psnr} dB, {worst} levels");
    }
}

#[test]
fn no_sun_comes_through_a_thin_roof_at_any_level() {
    // The rings make the field worth reading. Being wide and thin, they shade little themselves.
    let rings = "{ shape = 'torus', major_radius = 60, minor_radius = 0.01, position = [0, HEIGHT, 0], \
                 repeat = { count = 60, step = [0, 0.001, 0] } }";
    for height in [9.0, 19.0, 37.0, 71.0, 131.0] {
        let rings = rings.replace("HEIGHT", &height.to_string());
        let roof = format!("{{ shape = 'sphere', radius = {height}, shell = 0.002 }}");
        for mode in [Mode::Patches, Mode::Reference] {
            let draw = |objects: &[&str], merged: bool| {
                let (mut renderer, scene) = (Renderer::default(), level_with(objects, HIGH_SUN).scene);
                let work = draw_again(&mut renderer, &scene, ABOVE, &Settings { mode, ..shadows(merged) });
                (mean_level(&renderer.image), work.shadow_evals)
            };
            let [(level, with), (_, without)] = [true, false].map(|merged| draw(&[FLOOR, &rings, &roof], merged));
            assert!(level == 0.0 && with < without, "{mode:?} at {height} m: {level}; {with} for {without}");
            assert!(draw(&[FLOOR, &rings], true).0 > 250.0);
        }
    }
}

#[test]
fn shadows_are_right_while_it_is_stale() {
    let (mut scene, mut renderer) = (canopy().scene, Renderer::default());
    let settings = |merged: bool| Settings { mode: Mode::Reference, ..shadows(merged) };
    draw_again(&mut renderer, &scene, ABOVE, &settings(true));
    let before = mean_level(&renderer.image);
    for height in [13.0, 16.0, 19.0, 22.0] {
        assert!(scene.add_crater(Vec3::new(height * 0.2 + 2.0, height, height * 0.1 - 1.5), 2.8));
    }
    let [own, settled] = [false, true].map(|merged| draw(&scene, ABOVE, SIZE, &settings(merged)).image);
    assert!(mean_level(&own) > before + 10.0, "{} after {before}", mean_level(&own));
    // Each pixel has its shadow from the solids, from the field as it will be, or partly from each.
    let stray = |((found, own), settled): ((&u32, &u32), &u32)| {
        let [found, own, settled] = [found, own, settled].map(|&pixel| channels(pixel).x);
        (own.min(settled) - found).max(found - own.max(settled))
    };
    for frame in 0..100 {
        draw_again(&mut renderer, &scene, ABOVE, &settings(true));
        let worst = renderer.image.pixels.iter().zip(&own.pixels).zip(&settled.pixels).map(stray).fold(0.0, f32::max);
        assert!(worst <= 8.0, "{worst} levels in frame {frame}");
        if renderer.image.pixels == settled.pixels {
            return assert!(frame > 0);
        }
    }
    panic!("the field did not catch up");
}

#[test]
fn a_moving_picture_is_the_same_for_any_number_of_threads() {
    let scene = canopy().scene;
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut renderer = Renderer::default();
            Vec::from_iter((0..6).map(|frame| {
                let pose = Pose { position: ABOVE.position + Vec3::X * frame as f32, ..ABOVE };
                (
                    draw_again(&mut renderer, &scene, pose, &Settings::default()).shadow_evals,
                    renderer.image.pixels.clone(),
                )
            }))
        })
    });
    assert!(one == three);
}

/// Rings round the origin, one within another, and a ball that is no member.
fn nest(rng: &mut fastrand::Rng, rest: &str) -> Level {
    let ring = |number: usize| {
        let (radius, turn) = (4.0 + number as f32, random_point(rng, 180.0));
        format!("{{ shape = 'torus', major_radius = {radius}, minor_radius = 0.4, shell = 0.05, rotation = {turn} }}")
    };
    let rings = Vec::from_iter((0..12).map(ring));
    let mut objects = Vec::from_iter(rings.iter().map(String::as_str));
    objects.push("{ shape = 'sphere', radius = 2, position = [0, 0, -6] }");
    level_with(&objects, rest)
}

#[test]
fn bounce_rays_land_where_they_would_without_it() {
    let mut rng = fastrand::Rng::with_seed(1);
    let scene = nest(&mut rng, "").scene;
    // The first has nothing baked yet, and the last has only coarse levels here.
    for (eye, demand) in [(Vec3::ZERO, Demand::Gradual), (Vec3::ZERO, Demand::AtOnce), (Vec3::X * 70.0, Demand::AtOnce)]
    {
        let cache = MergedCache::for_frame(None, &scene, eye, demand).unwrap();
        let (mut caster, mut hits, mut different) = (Caster::new(&scene), 0, 0);
        for _ in 0..40 {
            let origin = random_point(&mut rng, 2.0);
            let directions = [(); 32].map(|()| Vector::from_fn(|_| random_point(&mut rng, 1.0).normalize()));
            let [found, expected] =
                [Some(&cache.field), None].map(|field| caster.cast_from(origin, &directions, 600.0, field));
            for (found, expected) in found.iter().zip(expected) {
                let is_same = found.solid.eq(expected.solid)
                    & (!found.is_surface() | (found.depth - expected.depth).abs().lt(0.2));
                (hits, different) =
                    (hits + expected.is_surface().lanes().count(), different + (!is_same).lanes().count());
            }
        }
        // A ray that grazes a surface can count as a hit or not, by where its steps happen to fall.
        assert!(hits > 3000 && different * 50 < hits, "{different} of {hits}");
    }
}

#[test]
fn probes_among_many_solids_read_it_and_give_the_same_light() {
    let scene = nest(&mut fastrand::Rng::with_seed(1), "[sky]\nindirect = true").scene;
    let pose = Pose { position: Vec3::ZERO, ..EYE };
    let [with, without] = [true, false].map(|merged| {
        draw(&scene, pose, SIZE, &Settings { view: View::Indirect, shadows: false, merged, ..Settings::default() })
            .image
    });
    let psnr = Image::psnr(with.squared_error(&without));
    assert!(with.pixels != without.pixels && psnr > 40.0, "{psnr} dB");
}

#[test]
fn the_slice_shows_members_and_nothing_else() {
    let ring = "{ shape = 'torus', major_radius = 1.5, minor_radius = 0.5, position = [-2.5, 1, 0] }";
    let scene = level_of(&[ring, "{ shape = 'box', size = [2, 2, 2], position = [2.5, 1, 0] }"]).scene;
    let pose = Pose { position: Vec3::Y * 9.0, pitch: -89.0, ..ABOVE };
    let blue_halves = [SlicedField::Solids, SlicedField::Merged].map(|sliced| {
        let image = draw(&scene, pose, SIZE, &Settings { view: View::Slice, sliced, ..Settings::default() }).image;
        let is_blue = |pixel: &&u32| channels(**pixel).z > channels(**pixel).x + 60.0;
        [0, 1].map(|half| {
            let rows = image.pixels.chunks(SIZE.width);
            rows.flat_map(|row| &row[half * SIZE.width / 2..][..SIZE.width / 2]).filter(is_blue).count()
        })
    });
    let [[own_ring, own_box], [merged_ring, merged_box]] = blue_halves;
    assert!(
        own_box > 500 && merged_box == 0 && merged_ring > own_ring / 2 && merged_ring <= own_ring,
        "{blue_halves:?}"
    );
}

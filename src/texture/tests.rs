use glam::{Affine2, UVec2};
use image::ImageFormat;

use super::*;
use crate::simd::Float;
use crate::testing::image_file;

#[test]
fn filtering_is_bilinear_at_any_size_and_wraps_or_clamps() {
    let mut rng = fastrand::Rng::with_seed(41);
    for (size, wrap) in
        [(UVec2::new(5, 3), Wrap::Repeat), (UVec2::new(8, 1), Wrap::Repeat), (UVec2::new(3, 7), Wrap::Clamp)]
    {
        let texels: Vec<[u8; 4]> = (0..size.element_product()).map(|_| [rng.u8(..), 0, 0, 255]).collect();
        let map = TextureMap {
            texture: Texture::new(size, texels.clone(), false).into(),
            transform: Affine2::IDENTITY,
            wrap,
        };
        let texel = |x: i32, y: i32| {
            let within = |at: i32, side: u32| {
                if wrap == Wrap::Repeat { at.rem_euclid(side as i32) } else { at.clamp(0, side as i32 - 1) }
            };
            f32::from(texels[(within(y, size.y) * size.x as i32 + within(x, size.x)) as usize][0]) / 255.0
        };
        for _ in 0..500 {
            let (u, v) = (rng.f32() * 4.0 - 2.0, rng.f32() * 4.0 - 2.0);
            let (x, y) = (u * size.x as f32 - 0.5, v * size.y as f32 - 0.5);
            let row = |row: i32| {
                texel(x.floor() as i32, row) * (1.0 - (x - x.floor()))
                    + texel(x.floor() as i32 + 1, row) * (x - x.floor())
            };
            let expected =
                row(y.floor() as i32) * (1.0 - (y - y.floor())) + row(y.floor() as i32 + 1) * (y - y.floor());
            let found = map.sample(&map.point(u.into(), v.into(), Float::ONE)).color(glam::Vec3::ONE).lane(0).z;
            assert!((found - expected).abs() < 0.01, "{size} {wrap:?} at {u}, {v}: {found} for {expected}");
        }
    }
}

#[test]
fn the_smallest_level_is_the_mean_light() {
    let texels: Vec<[u8; 4]> = (0..35).map(|i| [0, 0, if i % 5 == 0 { 255 } else { 0 }, 255]).collect();
    assert!((Texture::new(UVec2::new(5, 7), texels, false).mean().x.powi(2) - 0.2).abs() < 0.01);
}

#[test]
fn damaged_files_decode_or_are_refused() {
    use ImageFormat::{Bmp, Jpeg, Png, Tga, WebP};
    let mut rng = fastrand::Rng::with_seed(42);
    for format in [Png, Jpeg, Tga, Bmp, WebP] {
        let whole = image_file(format, 9, |x, y| x.wrapping_mul(0x1f35_4b17) ^ y << 28);
        let mut refused = 0;
        for _ in 0..200 {
            let (mut file, place) =
                (whole[..rng.usize(whole.len() / 2..=whole.len())].to_vec(), rng.usize(..whole.len() / 2));
            file[place] ^= 1 << rng.u8(..3);
            match Library::default().decode_all(&[(&file, Channel::Color)]).remove(0) {
                Ok(texture) => assert!(texture.mean().is_finite()),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 0, "{format:?}");
    }
}

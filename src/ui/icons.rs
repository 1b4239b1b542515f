//! The HUD's icons. Each is a distance field over a square that runs from -1 to 1, with Y down, so it is sharp at any size.

use std::sync::Arc;

use glam::{IVec2, Vec2, vec2};

use super::stamp::{Stamp, Stamps};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Icon {
    Health,
    Bolt,
    Grenade,
    Foam,
    Key,
    Enemy,
    Exit,
    Clock,
}

fn disc(p: Vec2, center: Vec2, radius: f32) -> f32 {
    p.distance(center) - radius
}

fn rectangle(p: Vec2, center: Vec2, half: Vec2) -> f32 {
    let beyond = (p - center).abs() - half;
    beyond.max(Vec2::ZERO).length() + beyond.max_element().min(0.0)
}

fn stroke(p: Vec2, from: Vec2, to: Vec2, radius: f32) -> f32 {
    disc(p, from.lerp(to, ((p - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0)), radius)
}

impl Icon {
    fn distance(self, p: Vec2) -> f32 {
        let (mirrored, middle) = (p.with_x(p.x.abs()), Vec2::ZERO);
        match self {
            Self::Health => rectangle(p, middle, vec2(0.8, 0.22)).min(rectangle(p, middle, vec2(0.22, 0.8))) - 0.1,
            Self::Bolt => {
                let half = |p| {
                    stroke(p, vec2(0.35, -0.8), vec2(-0.4, 0.05), 0.17).min(stroke(p, vec2(-0.4, 0.05), middle, 0.17))
                };
                half(p).min(half(-p))
            }
            Self::Grenade => {
                let fuse = rectangle(p, vec2(0.0, -0.5), vec2(0.22, 0.2)).min(stroke(
                    p,
                    vec2(0.0, -0.7),
                    vec2(0.5, -0.85),
                    0.09,
                ));
                disc(p, vec2(0.0, 0.27), 0.68).max(-disc(p, vec2(-0.25, 0.05), 0.16)).min(fuse)
            }
            Self::Foam => {
                let bubbles = disc(mirrored, vec2(0.48, 0.35), 0.46).min(disc(p, vec2(-0.05, -0.1), 0.55));
                bubbles.min(rectangle(p, vec2(0.0, 0.5), vec2(0.48, 0.31))).min(disc(p, vec2(0.65, -0.62), 0.2))
            }
            Self::Key => {
                let bit =
                    rectangle(p, vec2(0.72, 0.22), vec2(0.1, 0.25)).min(rectangle(p, vec2(0.4, 0.18), vec2(0.08, 0.2)));
                (disc(p, vec2(-0.5, 0.0), 0.34).abs() - 0.14)
                    .min(stroke(p, vec2(-0.1, 0.0), vec2(0.8, 0.0), 0.13))
                    .min(bit)
            }
            Self::Enemy => {
                let head = disc(p, vec2(0.0, 0.2), 0.72).min(stroke(mirrored, vec2(0.35, -0.2), vec2(0.7, -0.8), 0.14));
                head.max(-disc(p, vec2(0.0, 0.2), 0.42)).min(disc(p, vec2(0.0, 0.2), 0.2))
            }
            Self::Exit => (disc(p, middle, 0.82).abs() - 0.12).min((p.abs().element_sum() - 0.5) * 0.7),
            Self::Clock => {
                let hands = stroke(p, middle, vec2(0.0, -0.45), 0.1).min(stroke(p, middle, vec2(0.35, 0.2), 0.1));
                (disc(p, middle, 0.8).abs() - 0.12).min(hands)
            }
        }
    }

    /// `side` pixels square, from its top left corner.
    pub fn stamp(self, side: i32) -> Arc<Stamp> {
        static STAMPS: Stamps<(Icon, i32)> = Stamps::new();
        STAMPS.get((self, side), || {
            let (mut stamp, half) = (Stamp::default(), side as f32 * 0.5);
            for pixel in (0..side * side).map(|index| IVec2::new(index % side, index / side)) {
                stamp.cover(pixel, 0.5 - self.distance((pixel.as_vec2() + 0.5) / half - 1.0) * half);
            }
            stamp
        })
    }
}

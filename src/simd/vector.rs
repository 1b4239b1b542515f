//! Eight 3D vectors, one in each lane. Colours use the same type.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use glam::{Mat3, Vec3};
use serde::{Deserialize, Serialize};

use super::{Float, Int, Mask};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Vector {
    pub x: Float,
    pub y: Float,
    pub z: Float,
}

impl From<Vec3> for Vector {
    #[inline(always)]
    fn from(v: Vec3) -> Self {
        Self::new(v.x.into(), v.y.into(), v.z.into())
    }
}

impl From<Float> for Vector {
    #[inline(always)]
    fn from(value: Float) -> Self {
        Self::new(value, value, value)
    }
}

impl From<Vector> for [Float; 3] {
    #[inline(always)]
    fn from(v: Vector) -> Self {
        [v.x, v.y, v.z]
    }
}

impl From<[Float; 3]> for Vector {
    #[inline(always)]
    fn from([x, y, z]: [Float; 3]) -> Self {
        Self { x, y, z }
    }
}

impl From<f32> for Vector {
    #[inline(always)]
    fn from(value: f32) -> Self {
        Float::splat(value).into()
    }
}

macro_rules! by_component {
    ($($visibility:vis $method:ident),*) => {$(
        #[inline(always)]
        $visibility fn $method(self, other: impl Into<Vector>) -> Self {
            let other = other.into();
            Self::new(self.x.$method(other.x), self.y.$method(other.y), self.z.$method(other.z))
        }
    )*};
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: Into<Vector>> $trait<T> for Vector {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                let other = other.into();
                Self::new(self.x.$method(other.x), self.y.$method(other.y), self.z.$method(other.z))
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul);

impl Vector {
    pub const ZERO: Self = Self::new(Float::ZERO, Float::ZERO, Float::ZERO);

    #[inline(always)]
    pub const fn new(x: Float, y: Float, z: Float) -> Self {
        Self { x, y, z }
    }

    #[inline(always)]
    pub fn from_fn(mut lane: impl FnMut(usize) -> Vec3) -> Self {
        let mut vector = Self::ZERO;
        (0..super::LANES).for_each(|index| vector.set_lane(index, lane(index)));
        vector
    }

    #[inline(always)]
    pub fn lane(&self, index: usize) -> Vec3 {
        Vec3::new(self.x.lane(index), self.y.lane(index), self.z.lane(index))
    }

    #[inline(always)]
    pub fn mean(&self) -> Vec3 {
        Vec3::new(self.x.total(), self.y.total(), self.z.total()) / super::LANES as f32
    }

    #[inline(always)]
    pub fn set_lane(&mut self, index: usize, value: Vec3) {
        self.x.lanes_mut()[index] = value.x;
        self.y.lanes_mut()[index] = value.y;
        self.z.lanes_mut()[index] = value.z;
    }

    by_component!(pub min, pub max);

    #[inline(always)]
    pub fn map(self, function: impl Fn(Float) -> Float) -> Self {
        Self::new(function(self.x), function(self.y), function(self.z))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.x.abs(), self.y.abs(), self.z.abs())
    }

    #[inline(always)]
    pub fn sum(self) -> Float {
        self.x + self.y + self.z
    }

    #[inline(always)]
    pub fn dot(self, other: impl Into<Vector>) -> Float {
        (self * other).sum()
    }

    #[inline(always)]
    pub fn cross(self, o: Self) -> Self {
        Self::new(self.y * o.z - self.z * o.y, self.z * o.x - self.x * o.z, self.x * o.y - self.y * o.x)
    }

    #[inline(always)]
    pub fn length_squared(self) -> Float {
        self.dot(self)
    }

    #[inline(always)]
    pub fn length(self) -> Float {
        self.length_squared().sqrt()
    }

    /// Unit length to about twelve bits; zero stays zero.
    #[inline(always)]
    pub fn fast_normalize(self) -> Self {
        let Self { x, y, z } = self;
        self * x.fast_mul_add(x, y.fast_mul_add(y, z.fast_mul_add(z, 1e-30))).fast_recip_sqrt()
    }

    /// `self * factor + addend`, fused where the CPU can.
    #[inline(always)]
    pub fn fast_mul_add(self, factor: impl Into<Vector>, addend: impl Into<Vector>) -> Self {
        let (f, a) = (factor.into(), addend.into());
        Self::new(self.x.fast_mul_add(f.x, a.x), self.y.fast_mul_add(f.y, a.y), self.z.fast_mul_add(f.z, a.z))
    }

    #[inline(always)]
    pub fn fast_lerp(self, to: impl Into<Vector>, share: Float) -> Self {
        (to.into() - self).fast_mul_add(share, self)
    }

    #[inline(always)]
    pub fn max_element(self) -> Float {
        self.x.max(self.y).max(self.z)
    }

    #[inline(always)]
    pub fn min_element(self) -> Float {
        self.x.min(self.y).min(self.z)
    }

    #[inline(always)]
    pub fn fast_dot(self, other: impl Into<Vector>) -> Float {
        let other = other.into();
        self.x.fast_mul_add(other.x, self.y.fast_mul_add(other.y, self.z * other.z))
    }

    /// The three low bytes of each lane, highest first: the inverse of [`super::pack_bytes`].
    #[inline(always)]
    pub fn from_bytes(packed: Int) -> Self {
        Self::new((packed >> 16 & 0xff).to_float(), (packed >> 8 & 0xff).to_float(), (packed & 0xff).to_float())
    }

    #[inline(always)]
    pub fn transformed(self, matrix: &Mat3) -> Self {
        Self::from(matrix.x_axis) * self.x + Self::from(matrix.y_axis) * self.y + Self::from(matrix.z_axis) * self.z
    }

    /// Takes `other` in the lanes that `mask` sets.
    #[inline(always)]
    pub fn replace(self, mask: Mask, other: impl Into<Vector>) -> Self {
        let other = other.into();
        Self::new(mask.select(other.x, self.x), mask.select(other.y, self.y), mask.select(other.z, self.z))
    }
}

impl Neg for Vector {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.x, -self.y, -self.z)
    }
}

impl<T: Into<Vector>> AddAssign<T> for Vector {
    #[inline(always)]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

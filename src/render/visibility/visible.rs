//! The triangles that a tile shows, block by block, once they have all been drawn.

use glam::Vec2;

use super::coverage::{BLOCK_REACH, RasterBlock, block_origin};
use super::faces::{FaceRow, FaceTable, Faces, FieldRow, NO_FACE, PLAIN_LOOK};
use crate::render::view::tile::{BLOCK, BLOCKS};
use crate::simd::{Float, Int, LANES, gather, packets, set_bits};

/// Stands for the face of a triangle that has not been given one.
const UNSEEN: u32 = u32::MAX;

/// Plain faces count as one if their depths, normals and colours are within this share of each other.
const SAME_FACE: f32 = 1.5e-3;

/// How many faces a block shows. The sky counts as one.
#[derive(Clone, Copy)]
enum Showing {
    One(u32),
    /// By their slots.
    Few([u32; LANES]),
    Many,
}

pub struct Visible<'a> {
    pub blocks: Box<[RasterBlock; BLOCKS]>,
    /// One bit for each block that has any triangle in it. The others hold nothing of use.
    pub touched: u64,
    /// One bit for each block that one face covers.
    pub flat: u64,
    pub faces: Faces<'a>,
    /// For each triangle's number, its place in `faces`.
    places: Vec<u32>,
    showing: [Showing; BLOCKS],
    /// The look that all of a block's pixels have, if they have one. For [`PLAIN_LOOK`], some may be sky.
    pub looks: [Option<u16>; BLOCKS],
}

impl<'a> Visible<'a> {
    pub fn new() -> Self {
        Self {
            blocks: Box::new([RasterBlock::default(); BLOCKS]),
            touched: 0,
            flat: 0,
            faces: Faces::new(),
            places: vec![NO_FACE],
            showing: [Showing::Many; BLOCKS],
            looks: [None; BLOCKS],
        }
    }

    /// Readies `blocks` to be drawn in.
    #[inline(always)]
    pub fn touch(&mut self, blocks: u64) {
        set_bits(blocks & !self.touched).for_each(|block| self.blocks[block % BLOCKS] = RasterBlock::default());
        self.touched |= blocks;
    }

    /// The depth of the nearest triangle in these blocks.
    pub fn near(&self, blocks: u64) -> f32 {
        let rows = set_bits(blocks & self.touched).flat_map(|block| self.blocks[block].inverse_depth);
        1.0 / rows.fold(Float::ZERO, Float::max).greatest()
    }

    /// Gives a face to each of so many `triangles` that shows. `add` gets its number, and a pixel near it.
    #[inline(always)]
    pub fn find_faces(&mut self, triangles: usize, add: impl Fn(&mut Faces<'a>, u32, Vec2) -> u32) {
        self.faces.clear();
        self.places.clear();
        self.places.resize(triangles, UNSEEN);
        (self.places[0], self.flat) = (NO_FACE, 0);
        for block in set_bits(self.touched).map(|block| block % BLOCKS) {
            let Self { blocks, faces, places, .. } = self;
            let (drawn, origin) = (&mut blocks[block], block_origin(block));
            let (mut looks, mut has_window) = (LookRange::EMPTY, false);
            let mut face_of = |number: u32, pixel: usize| {
                let place = &mut places[number as usize];
                if *place == UNSEEN {
                    *place = add(faces, number, origin + Vec2::new((pixel % BLOCK) as f32, (pixel / BLOCK) as f32));
                }
                looks.include(faces.list[*place as usize].look);
                has_window |= *place == NO_FACE && number != 0;
                *place
            };
            self.showing[block] = if drawn.is_crowded() {
                let mut last = Int::splat(-1);
                for (y, &marks) in drawn.marks.iter().enumerate() {
                    // A pixel is passed over if its triangle is also above it or to its left.
                    let left = marks.as_float_bits().shuffle([0, 0, 1, 2, 3, 4, 5, 6]).to_bits();
                    let is_new = !(marks.eq(last) | marks.eq(left) & Float::RAMP.gt(0.0));
                    is_new.lanes().for_each(|x| _ = face_of(marks.lane(x) as u32 / LANES as u32, y * BLOCK + x));
                    last = marks;
                }
                Showing::Many
            } else {
                let (seen, mut few) = (slots_in(drawn), [NO_FACE; LANES]);
                for slot in set_bits(seen.into()).map(|slot| slot % LANES) {
                    few[slot] = face_of(drawn.slots[slot], MIDDLE_PIXEL);
                }
                let first = few[seen.trailing_zeros() as usize % LANES];
                let is_like_first = |slot: usize| {
                    let (own, other) =
                        (&faces.list[first as usize].planes, &faces.list[few[slot % LANES] as usize].planes);
                    own.is_near(other, origin + BLOCK_REACH, BLOCK_REACH, drawn.inverse_depth[0].lane(0) * SAME_FACE)
                };
                let mut others = set_bits((seen & (seen - 1)).into());
                let is_one = seen.is_power_of_two() || looks.most == PLAIN_LOOK && others.all(is_like_first);
                if is_one { Showing::One(first) } else { Showing::Few(few) }
            };
            self.looks[block] = looks.only();
            self.flat |= u64::from(matches!(self.showing[block], Showing::One(_))) << block;
            if looks.most == 0 {
                self.touched &= !(1 << block);
            } else if has_window {
                for y in 0..BLOCK {
                    let is_sky = Int::from_unsigned(self.face_numbers(block, y)).eq(NO_FACE as i32);
                    self.blocks[block].inverse_depth[y] = (!is_sky).keep(self.blocks[block].inverse_depth[y]);
                }
            }
        }
    }

    /// Places in [`Faces::list`].
    #[inline(always)]
    pub fn face_numbers(&self, block: usize, y: usize) -> [u32; LANES] {
        gather(&self.places, self.blocks[block].marks[y] >> LANES.ilog2()).unsigned()
    }

    /// How the field lies over the triangles that have these [`RasterBlock::marks`].
    #[inline(always)]
    pub fn fields_of(&self, marks: Int) -> FieldRow {
        let faces = gather(&self.places, marks >> LANES.ilog2()).unsigned();
        FieldRow::of(packets!(LANES, |lane| self.faces.list[faces[lane] as usize].field))
    }

    /// Calls `each` with the rows of a block, from the top.
    #[inline(always)]
    pub fn visit_rows(&self, block: usize, mut each: impl FnMut(usize, FaceRow)) {
        let origin = block_origin(block);
        let (x, down) = (Float::RAMP + origin.x, Float::RAMP + origin.y);
        match self.showing[block] {
            Showing::One(face) => {
                let (mut row, step) = self.faces.list[face as usize].planes.down_from(x, origin.y);
                for y in 0..BLOCK {
                    each(y, row.into());
                    row = packets!(LANES, |lane| row[lane] + step.lane(lane));
                }
            }
            Showing::Few(faces) => {
                let table = FaceTable::new(&self.faces, &faces);
                for (y, &marks) in self.blocks[block].marks.iter().enumerate() {
                    each(y, table.row((marks & (LANES as i32 - 1)).unsigned(), x, down.lane(y)));
                }
            }
            Showing::Many => {
                for y in 0..BLOCK {
                    each(y, self.faces.row(&self.face_numbers(block, y), x, down.lane(y)));
                }
            }
        }
    }
}

const MIDDLE_PIXEL: usize = (BLOCK + 1) * (BLOCK / 2);

/// One bit for each slot that a pixel still holds.
#[inline(always)]
fn slots_in(block: &RasterBlock) -> u32 {
    let bit = |marks: Int| Int::splat(1 << (LANES - 1)).shifted_right((marks ^ -1) & (LANES as i32 - 1));
    block
        .marks
        .iter()
        .fold(Int::splat(0), |bits, &marks| bits | bit(marks))
        .unsigned()
        .iter()
        .fold(0, |all, bits| all | bits)
}

/// The least and the greatest of some places in [`Faces::looks`].
struct LookRange {
    least: u16,
    most: u16,
}

impl LookRange {
    const EMPTY: Self = Self { least: u16::MAX, most: 0 };

    #[inline(always)]
    fn include(&mut self, look: u16) {
        (self.least, self.most) = (self.least.min(look), self.most.max(look));
    }

    fn only(&self) -> Option<u16> {
        (self.least == self.most || self.most == PLAIN_LOOK).then_some(self.most)
    }
}

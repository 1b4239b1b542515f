//! Reads the modifiers `rough`, `twist` and `bend`. Each is a table, or as a short form only the number that it needs.

use glam::Vec3;

use super::diagnostic::Problem;
use super::table::{ANGLE, LENGTH, Limits, MARGIN, SEEDS, Table, Value};
use crate::geometry::{Aabb, Frame};
use crate::sdf::{Deformation, Form, Placement, Roughness, Shape, WORLD_RADIUS};

const AXES: [(&str, Vec3); 3] = [("y", Vec3::Y), ("x", Vec3::X), ("z", Vec3::Z)];
/// A smaller angle is taken for none.
const LEAST_DEGREES: f32 = 1e-3;
const BEND_DEGREES: Limits = -Deformation::MAX_BEND_DEGREES..=Deformation::MAX_BEND_DEGREES;
/// In amplitudes. Steeper noise would shrink every step towards nothing.
const LEAST_WAVELENGTH: f32 = 2.0;
const USUAL_WAVELENGTH: f32 = 8.0;

/// A modifier as it is written, in either form.
struct Written<'a> {
    /// The value of the first of its keys, which is required.
    main: Value<'a>,
    table: Option<Table<'a>>,
}

impl<'a> Written<'a> {
    fn find(object: &Table<'a>, key: &str, keys: &[&str]) -> Result<Option<Self>, Problem> {
        let Some(value) = object.get(key) else { return Ok(None) };
        let Ok(table) = value.table() else { return Ok(Some(Self { main: value, table: None })) };
        table.allow(keys)?;
        Ok(Some(Self { main: table.require(keys[0])?, table: Some(table) }))
    }

    fn get(&self, key: &str) -> Option<Value<'a>> {
        self.table.as_ref()?.get(key)
    }

    fn axis(&self, key: &str, default: Vec3) -> Result<Vec3, Problem> {
        let Some(value) = self.get(key) else { return Ok(default) };
        if value.text()?.trim().starts_with(['-', '+']) {
            let problem = value.problem(format!("`{key}` is \"x\", \"y\" or \"z\", with no sign"));
            return Err(problem.with_help("a negative `angle` goes the other way"));
        }
        value.choice(&AXES)
    }

    fn apply(&self, deformation: Deformation, shape: Shape) -> Result<Shape, Problem> {
        let (Deformation::Twist { degrees, .. } | Deformation::Bend { degrees, .. }) = deformation;
        // A mesh is an empty group until it is baked. Then the level is read again, and its size is known.
        let awaits_mesh = shape.any(&|node| matches!(&node.form, Form::Group(parts) if parts.is_empty()));
        if degrees.abs() < LEAST_DEGREES || awaits_mesh {
            return Ok(shape);
        } else if is_endless(&shape) {
            let problem = self.main.problem("an endless shape has no ends to twist or bend between");
            return Err(problem.with_help("use a box in place of the plane"));
        }
        shape.deformed(deformation).map_err(|tight| {
            let problem = self.main.problem("this angle is too tight for a shape so short and wide");
            problem.with_help(format!("the limit for it is {} degrees", (tight.most_degrees * 10.0).floor() / 10.0))
        })
    }
}

fn is_endless(shape: &Shape) -> bool {
    let mut unplaced = shape.clone();
    unplaced.placement = Placement::IDENTITY;
    unplaced.pose(&Frame::IDENTITY, 0.0);
    Aabb::from_support(|axis| unplaced.support(axis)).size().max_element() >= WORLD_RADIUS
}

fn roughness(written: Written) -> Result<Roughness, Problem> {
    let amplitude = written.main.number(MARGIN)?;
    let [least, usual] = [LEAST_WAVELENGTH, USUAL_WAVELENGTH].map(|times| (amplitude * times).max(*LENGTH.start()));
    Ok(Roughness {
        amplitude,
        wavelength: written.get("wavelength").map_or(Ok(usual), |value| value.number(least..=*LENGTH.end()))?,
        seed: written.get("seed").map_or(Ok(0), |seed| seed.integer(SEEDS))?,
    })
}

fn bend(written: &Written) -> Result<Deformation, Problem> {
    let (degrees, axis) = (written.main.number(BEND_DEGREES)?, written.axis("axis", Vec3::Y)?);
    let toward = written.axis("toward", if axis == Vec3::Y { Vec3::X } else { Vec3::Y })?;
    if let Some(value) = written.get("toward").filter(|_| toward == axis) {
        return Err(value.problem("`toward` must be across the `axis` that is bent, not along it"));
    }
    Ok(Deformation::Bend { degrees: degrees.abs(), axis, toward: toward * degrees.signum() })
}

/// `shape` as the `object` that it was read from roughens, twists and bends it.
pub fn apply(object: &Table, mut shape: Shape) -> Result<Shape, Problem> {
    let rough = Written::find(object, "rough", &["amplitude", "wavelength", "seed"])?;
    shape.roughness = rough.map(roughness).transpose()?.filter(|roughness| roughness.amplitude > 0.0);
    if let Some(written) = Written::find(object, "twist", &["angle", "axis"])? {
        let twist = Deformation::Twist { degrees: written.main.number(ANGLE)?, axis: written.axis("axis", Vec3::Y)? };
        shape = written.apply(twist, shape)?;
    }
    if let Some(written) = Written::find(object, "bend", &["angle", "axis", "toward"])? {
        shape = written.apply(bend(&written)?, shape)?;
    }
    Ok(shape)
}

//! `[[change]]` tables, which move, copy or remove what belongs to the model or the map that a level builds on.

use glam::Vec3;

use super::diagnostic::Problem;
use super::looks::Materials;
use super::outline::{Fixture, Item, Kind};
use super::plan::{MAX_ENEMIES, Plan};
use super::spawn::{EnemySpawn, PickupSpawn};
use super::table::{ANGLE, COORDINATE, Table, Value};
use crate::geometry::Frame;
use crate::scene::{Lamp, Object, Origin};
use crate::sdf::{Form, MaterialId, Part, Placement, Shape};

const KINDS: [Kind; 4] = [Kind::Object, Kind::Light, Kind::Enemy, Kind::Pickup];
/// Each can be a copy of an enemy.
const MAX_CHANGES: usize = 4 * MAX_ENEMIES;

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Altered,
    Copied,
    Removed,
}

struct Change {
    kind: Kind,
    number: usize,
    fate: Fate,
    /// Its position is an offset.
    placement: Placement,
    material: Option<MaterialId>,
}

fn change(table: &Table, plan: &Plan, materials: &Materials) -> Result<Change, Problem> {
    table
        .allow(&["object", "light", "enemy", "pickup", "offset", "rotation", "scale", "material", "copy", "remove"])?;
    let counts = [plan.objects.len(), plan.lamps.len(), plan.enemies.len(), plan.pickups.len()];
    let mut named =
        KINDS.into_iter().zip(counts).filter_map(|(kind, count)| Some((kind, count, table.get(&kind.key())?)));
    let [Some((kind, count, number)), None] = [named.next(), named.next()] else {
        return Err(table.problem("a change names one `object`, `light`, `enemy` or `pickup` of the `base`, by number"));
    };
    if count == 0 {
        return Err(number.problem(format!("the level has no `base` with any {}", kind.key())));
    }
    let scale = |value: Value| match value.is_list() {
        true => value.vector(0.01..=100.0),
        false => value.number(0.01..=100.0).map(Vec3::splat),
    };
    Ok(Change {
        kind,
        number: number.integer(1..=count as u32)? as usize - 1,
        fate: match [table.flag("copy")?, table.flag("remove")?] {
            [true, true] => return Err(table.problem("a change cannot both `copy` and `remove`")),
            [true, false] => Fate::Copied,
            [false, true] => Fate::Removed,
            [false, false] => Fate::Altered,
        },
        placement: Placement {
            rotation: table.vector("rotation", ANGLE)?,
            scale: table.get("scale").map_or(Ok(Vec3::ONE), scale)?,
            ..Placement::at(table.vector("offset", COORDINATE)?)
        },
        material: table.get("material").map(|name| materials.named(name)).transpose()?,
    })
}

/// It turns and grows about its own middle.
fn alter_object(object: &mut Object, Change { placement, material, .. }: &Change) {
    let mut shape = object.part.shape.clone();
    shape.material = material.unwrap_or(shape.material);
    shape.pose(&Frame::IDENTITY, 0.0);
    let (middle, material) = (shape.envelope().center(), shape.material);
    if *placement == Placement::at(placement.position) {
        shape.placement.position += placement.position;
    } else {
        shape.placement.position -= middle;
        let placement = Placement { position: middle + placement.position, ..*placement };
        shape = Shape::new(Form::Group(vec![Part::added(shape, 0.0)]), placement, material);
    }
    object.part.shape = shape;
}

/// Changes all the `things` of one kind, and says which item each now is.
fn rework<T: Clone>(things: &mut Vec<T>, kind: Kind, changes: &[Change], alter: impl Fn(&mut T, &Change)) -> Vec<Item> {
    let (originals, mut copies) = (things.clone(), Vec::new());
    let mut items = Vec::from_iter((0..things.len()).map(|number| Some(Item::Base(kind, number))));
    for (row, change) in changes.iter().enumerate().filter(|(_, change)| change.kind == kind) {
        match change.fate {
            Fate::Altered => alter(&mut things[change.number], change),
            Fate::Removed => items[change.number] = None,
            Fate::Copied => {
                alter(things.push_mut(originals[change.number].clone()), change);
                copies.push(Item::Row(Kind::Change, row));
            }
        }
    }
    let mut fates = items.iter();
    things.retain(|_| fates.next().is_none_or(Option::is_some));
    items.into_iter().flatten().chain(copies).collect()
}

/// `plan` has only what came from the base so far. Returns what is left of that, but for its objects.
pub fn apply(root: &Table, plan: &mut Plan, materials: &Materials) -> Result<Vec<Fixture>, Problem> {
    let tables = root.tables("change", MAX_CHANGES)?;
    let changes: Vec<Change> = tables.iter().map(|table| change(table, plan, materials)).collect::<Result<_, _>>()?;
    let objects = rework(&mut plan.objects, Kind::Object, &changes, alter_object);
    for (object, item) in plan.objects.iter_mut().zip(objects) {
        object.origin = match item {
            Item::Row(_, row) => Origin::Copy(row as u32),
            Item::Base(_, number) => Origin::Base(number as u32),
            Item::Section(_) => Origin::Play,
        };
    }
    let lamps = rework(&mut plan.lamps, Kind::Light, &changes, |lamp: &mut Lamp, Change { placement, .. }| {
        (lamp.position, lamp.range) = (lamp.position + placement.position, lamp.range * placement.scale.y);
    });
    let enemies =
        rework(&mut plan.enemies, Kind::Enemy, &changes, |enemy: &mut EnemySpawn, Change { placement, .. }| {
            (enemy.position, enemy.yaw) = (enemy.position + placement.position, enemy.yaw + placement.rotation.y);
        });
    let pickups = rework(&mut plan.pickups, Kind::Pickup, &changes, |pickup: &mut PickupSpawn, change| {
        pickup.position += change.placement.position;
    });
    let fixture = |kind: Kind| move |(item, position)| Fixture { item, kind, position };
    let lamps = lamps.into_iter().zip(plan.lamps.iter().map(|it| it.position)).map(fixture(Kind::Light));
    let enemies = enemies.into_iter().zip(plan.enemies.iter().map(|it| it.position)).map(fixture(Kind::Enemy));
    let pickups = pickups.into_iter().zip(plan.pickups.iter().map(|it| it.position)).map(fixture(Kind::Pickup));
    Ok(lamps.chain(enemies).chain(pickups).collect())
}

//! Our TrenchBroom configuration, against the reader: every class is known, and every key and flag does something.

use super::formats::open;
use super::maps::brush;
use crate::testing::project_file;

struct Class {
    name: String,
    is_solid: bool,
    /// Its own and those of its bases. Each flag counts as a key, by its number.
    keys: Vec<String>,
}

fn classes() -> Vec<Class> {
    let text = std::fs::read_to_string(project_file("editors/trenchbroom/conefire/conefire.fgd")).unwrap();
    let unquoted = String::from_iter(text.split('"').step_by(2));
    let mut all: Vec<Class> = Vec::new();
    for definition in unquoted.split('@').skip(1) {
        let (head, rest) = definition.split_once('=').unwrap();
        let (name, body) = (rest.split_whitespace().next().unwrap(), rest.split_once('[').unwrap().1);
        let words = Vec::from_iter(body.split_whitespace());
        let own = words.iter().filter_map(|word| Some(word.split_once('(')?.0)).filter(|key| *key != "spawnflags");
        let flags = words.windows(5).filter(|it| it[1..] == [":", ":", "0", it[4]]).map(|it| it[0]);
        let flags = flags.filter(|flag| flag.parse::<u32>().is_ok());
        let bases = head.split_once("base(").map_or("", |it| it.1.split_once(')').unwrap().0);
        let inherited =
            all.iter().filter(|base| bases.split(", ").any(|it| it == base.name)).flat_map(|it| it.keys.clone());
        let keys = own.chain(flags).map(str::to_owned).chain(inherited).collect();
        all.push(Class { name: name.into(), is_solid: head.starts_with("Solid"), keys });
    }
    all
}

/// A map in which all that the class can name, or be named by, is there.
fn reading(class: &Class, key: Option<&str>) -> String {
    let pair = |key: &str, value: &str| format!("\"{key}\" \"{value}\"\n");
    let own = key.map_or(String::new(), |key| match key {
        _ if key.parse::<u32>().is_ok() => pair("targetname", "it") + &pair("spawnflags", key),
        "targetname" | "target" | "killtarget" | "wave" => pair(key, "other"),
        "_color" | "_sunlight_color" | "mangle" | "_sun_mangle" => pair(key, "40 -20 10"),
        "map" => pair(key, "a"),
        "alpha" => pair(key, "0.5"),
        _ => pair(key, "7"),
    });
    let entity = |class: &str, rest: &str| format!("{{\n{}{rest}}}\n", pair("classname", class));
    let block = brush([0, 0, 0], [32, 32, 32], "a");
    // A light would aim at its target, whatever else it was told.
    let body = pair("targetname", "it")
        + &pair("target", if class.name == "light" { "" } else { "stop" })
        + &own
        + &if class.is_solid { block.clone() } else { pair("origin", "64 0 32") };
    let sun = pair("_sunlight", "99") + &pair("_sun_mangle", "0 -60 0");
    let world = sun + if class.name == "worldspawn" { &own } else { "" } + &brush([-99, -99, -9], [99, 99, 0], "a");
    let stop =
        |name: &str, x: &str| entity("path_corner", &(pair("targetname", name) + &pair("origin", &format!("{x} 0 0"))));
    let helpers = match class.name.as_str() {
        "path_corner" => entity("func_train", &(pair("target", "it") + &block)),
        "info_teleport_destination" => entity("trigger_teleport", &(pair("target", "it") + &block)),
        _ => entity("trigger_relay", &pair("killtarget", "it")),
    };
    let subject = if class.name == "worldspawn" { String::new() } else { entity(&class.name, &body) };
    let text = entity("worldspawn", &world) + &subject + &helpers + &stop("stop", "8") + &stop("other", "16");
    let level = open("a.map", text.as_bytes(), None).unwrap();
    assert!(!level.warnings.iter().any(|warning| warning.contains("no meaning")), "{}", class.name);
    // A name is added to this list as soon as it is read, which is not doing something.
    let logic = level.logic.clone();
    let named = |signal: Option<crate::level::logic::Signal>| signal.map(|it| logic.names[it.0].clone());
    let names = (
        Vec::from_iter(logic.groups.iter().chain(logic.triggers.iter().map(|it| &it.name)).map(|&it| named(it))),
        Vec::from_iter(logic.relays.iter().map(|it| [named(Some(it.name)), named(it.outcome.target)])),
        Vec::from_iter(
            logic
                .triggers
                .iter()
                .map(|it| &it.outcome)
                .chain(logic.movers.iter().map(|it| &it.outcome))
                .map(|it| named(it.target)),
        ),
        Vec::from_iter(
            level.enemies.iter().map(|it| it.target).chain(level.pickups.iter().map(|it| it.target)).map(named),
        ),
        Vec::from_iter(logic.shooters.iter().map(|it| named(it.name))),
        Vec::from_iter(level.scene.level_lamps().iter().map(|it| it.switch.map(|it| logic.names[it.name].clone()))),
    );
    let (scene, is_clear) = (&level.scene, Vec::from_iter(level.scene.level_solids().iter().map(|it| it.visibility)));
    let parts = (&logic.movers, &logic.triggers, &logic.relays, &logic.barrels, &logic.shooters, names, is_clear);
    let things = (&level.name, level.next.is_some(), level.start, level.exit, &level.enemies, &level.pickups);
    format!("{parts:?}{things:?}{:?}", (scene.level_lamps(), &scene.sun, &scene.sky))
}

#[test]
fn every_class_and_key_of_our_fgd_does_something() {
    let classes = Vec::from_iter(classes().into_iter().filter(|class| class.name.starts_with(char::is_lowercase)));
    let mut idle = Vec::new();
    for class in &classes {
        let plain = reading(class, None);
        idle.extend(
            class
                .keys
                .iter()
                .filter(|key| reading(class, Some(key)) == plain)
                .map(|key| format!("{}.{key}", class.name)),
        );
    }
    let door = classes.iter().find(|class| class.name == "func_door").unwrap();
    assert_eq!((idle, door.keys.len()), (Vec::new(), 13));
}

#[test]
fn our_game_configuration_names_files_and_textures_that_the_reader_knows() {
    let folder = project_file("editors/trenchbroom/conefire");
    let config: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.join("GameConfig.cfg")).unwrap()).unwrap();
    assert!(folder.join(config["entities"]["definitions"][0].as_str().unwrap()).is_file());
    assert_eq!(config["materials"]["root"], "textures");
    let tags = &config["tags"];
    let names =
        tags["brushface"].as_array().unwrap().iter().map(|tag| &tag["pattern"]).chain([&tags["brush"][0]["material"]]);
    for name in names.map(|name| name.as_str().unwrap()) {
        let brushes = brush([-99, -99, -9], [99, 99, 0], "a") + &brush([0, 0, 0], [32, 32, 32], name);
        let level = open("a.map", format!("{{\n\"classname\" \"worldspawn\"\n{brushes}}}").as_bytes(), None).unwrap();
        assert_eq!(
            level
                .scene
                .level_solids()
                .iter()
                .filter(|it| it.role.is_seen())
                .map(|it| it.body.bounds.max.y > 0.9)
                .collect::<Vec<_>>(),
            [false],
            "{name}"
        );
    }
}

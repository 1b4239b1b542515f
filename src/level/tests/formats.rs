//! glTF, STL and PLY files as levels, and names in a level's logic.

use base64::Engine;
use glam::Vec3;
use serde_json::{Value, json};

use crate::files::Source;
use crate::level::{self, Level, LevelError, LoadOptions};
use crate::testing::{self, corpus_file, mutated};

pub fn open(name: &str, bytes: &[u8], scale: Option<f32>) -> Result<Level, LevelError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    level::load(&Source::on_disk(folder.path().join(name)), &LoadOptions { scale, cache: None })
}

pub fn floor_under(level: &Level, point: Vec3) -> Option<f32> {
    level.scene.cast(point, Vec3::NEG_Y, 99.0).map(|hit| ((point.y - hit.distance) * 100.0).round() / 100.0)
}

const SQUARE: [[f32; 3]; 4] = [[-1.0, 0.0, -1.0], [-1.0, 0.0, 1.0], [1.0, 0.0, -1.0], [1.0, 0.0, 1.0]];

/// A scene whose one mesh is a square as a strip, with its positions in `bytes`.
fn gltf(bytes: &[u8], accessor: Value, view: Value, nodes: Value) -> Vec<u8> {
    let uri =
        format!("data:application/octet-stream;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes));
    let file = json!({
        "asset": { "version": "2.0" }, "buffers": [{ "byteLength": bytes.len(), "uri": uri }], "bufferViews": [view],
        "accessors": [accessor], "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "mode": 5 }] }], "nodes": nodes,
    });
    file.to_string().into_bytes()
}

fn plain_gltf(nodes: Value) -> Vec<u8> {
    let accessor = json!({ "bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3" });
    gltf(bytemuck::cast_slice(&SQUARE), accessor, json!({ "buffer": 0, "byteLength": 48 }), nodes)
}

fn marked_scene() -> Vec<u8> {
    plain_gltf(json!([
        { "children": [1], "translation": [10, 1, 0], "scale": [2, 2, 2] },
        { "mesh": 0, "translation": [0, 1, 0] },
        { "mesh": 0, "translation": [0, 5, 0], "scale": [-3, 1, 3] },
        { "name": "Player.001", "translation": [1, 5, 0] },
        { "name": "enemy.stomper.002", "translation": [10, 3, 0] },
        { "mesh": 0, "translation": [20, 0, 0], "extras": { "conefire": "lift", "offset": [0, 0, 2] } },
    ]))
}

#[test]
fn a_scene_keeps_its_nodes_bakes_instances_once_and_places_the_game() {
    let level = open("a.gltf", &marked_scene(), None).unwrap();
    assert_eq!([11.9, 12.1, -2.9].map(|x| floor_under(&level, Vec3::new(x, 9.0, 0.0))), [Some(3.0), None, Some(5.0)]);
    assert_eq!(
        (level.meshes.len(), level.start.position.round(), level.enemies[0].breed.name),
        (1, Vec3::new(1.0, 5.0, 0.0), "stomper")
    );
    assert_eq!(level.logic.movers[0].stops[1].offset, Vec3::Y * 2.0);
}

#[test]
fn markers_are_found_however_they_are_named_and_nested() {
    let mut file: Value = serde_json::from_slice(&plain_gltf(json!([
        { "mesh": 0, "scale": [9, 1, 9] },
        { "name": "player", "translation": [3, 0, 0], "children": [5] },
        { "name": "key.Room1.001" },
        { "mesh": 0, "translation": [0, 4, 0], "extras": { "conefire": "door", "key": "ROOM1" } },
        { "name": "Key", "extensions": { "KHR_lights_punctual": { "light": 0 } } },
        { "name": "Camera" },
    ])))
    .unwrap();
    file["extensions"] = json!({ "KHR_lights_punctual": { "lights": [{ "type": "point" }] } });
    file["scenes"] = json!([{ "nodes": [0, 1, 2, 3, 4] }, { "name": "empty" }]);
    file["animations"] = json!([{ "channels": [{ "sampler": 0, "target": { "path": "pointer" } }], "samplers": [] }]);
    let level = open("a.gltf", file.to_string().as_bytes(), None).unwrap();
    assert_eq!((level.start.position.x.round(), level.pickups.len(), level.logic.keys.len()), (3.0, 1, 1));
}

#[test]
fn quantised_and_meshopt_positions_read_as_plain_ones_do() {
    let shorts = SQUARE.map(|[x, y, z]| [x, y, z, 0.0].map(|part| (part * 32767.0) as i16));
    let accessor = json!({ "bufferView": 0, "componentType": 5122, "normalized": true, "count": 4, "type": "VEC3" });
    let mut packed = vec![0; 1024];
    let length = optimesh::vertexcodec::encode_vertex_buffer(&mut packed, bytemuck::cast_slice(&shorts), 4, 8);
    let meshopt = json!({ "buffer": 0, "byteLength": length, "byteStride": 8, "count": 4, "mode": "ATTRIBUTES" });
    for (bytes, extensions) in
        [(bytemuck::cast_slice(&shorts), json!({})), (&packed[..length], json!({ "EXT_meshopt_compression": meshopt }))]
    {
        let view = json!({ "buffer": 0, "byteLength": 32, "byteStride": 8, "extensions": extensions });
        let level =
            open("a.gltf", &gltf(bytes, accessor.clone(), view, json!([{ "mesh": 0, "scale": [5, 5, 5] }])), None)
                .unwrap();
        assert_eq!((level.meshes[0].facts.face_area.round(), level.start.position.y.round()), (100.0, 0.0));
    }
}

const STL: &str = "solid a\nfacet normal 0 0 0\nouter loop\nvertex 0 2 0\nvertex 0 2 8\nvertex 8 2 0\nendloop\nendfacet\nendsolid a\n";
const PLY: &str = "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\nelement face 1\n\
    property list uchar int vertex_indices\nend_header\n0 2 0\n0 2 8\n8 2 0\n3 0 1 2\n";

/// Its header starts as text does.
fn binary_stl() -> Vec<u8> {
    let corners: [f32; 12] = [0.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 2.0, 8.0, 8.0, 2.0, 0.0];
    [&b"solid "[..], &[b' '; 74], &1_u32.to_le_bytes(), bytemuck::cast_slice(&corners), &[0; 2]].concat()
}

#[test]
fn stl_and_ply_keep_their_axes_at_any_scale() {
    for (name, bytes) in [
        ("a.stl", STL.into()),
        ("a.STL", STL.to_uppercase().into_bytes()),
        ("a.stl", binary_stl()),
        ("a.stl", [b"faceted", &binary_stl()[7..], b"\n\n"].concat()),
        ("a.stl", [&binary_stl()[..80], &[0; 4], &binary_stl()[84..]].concat()),
        ("a.ply", PLY.into()),
        ("a.ply", PLY.replace('\n', "\r").into()),
        ("a.ply", PLY.replace("element face", "\nelement face").replace("0 2 8", ".0 2. +8E0").into()),
        ("a.ply", [&PLY.as_bytes()[..21], b"comment caf\xe9\n", &PLY.as_bytes()[21..]].concat()),
    ] {
        let level = open(name, &bytes, Some(2.0)).unwrap();
        assert_eq!(
            (floor_under(&level, Vec3::new(3.0, 9.0, 3.0)), level.meshes[0].facts.face_area),
            (Some(4.0), 32.0),
            "{name}"
        );
    }
}

#[test]
fn each_bad_file_is_named_with_its_cause() {
    let text = |rest: &str| format!("version = 1\n[[object]]\nshape = 'plane'\n{rest}").into_bytes();
    let cases: [(&str, Vec<u8>, &str); 12] = [
        ("a.gltf", plain_gltf(json!([{ "mesh": 0, "extras": { "conefire": "door", "key": "Red" } }])), "`key.red`"),
        ("a.gltf", plain_gltf(json!([{ "mesh": 0 }, { "name": "trigger", "extras": { "remove": "x" } }])), "named `x`"),
        ("a.ply", PLY.replace("0 2 8", "0 nan 8").into(), "not a finite point"),
        ("a.fbx", b"Kaydara".into(), ".gltf, .glb, .obj"),
        ("a.demo", b"conefire-demo 1".into(), "--replay"),
        ("a.glb", b"glTF\x02\0\0\0\x01\0\0\0".into(), "no length"),
        (
            "a.gltf",
            plain_gltf(json!([{ "mesh": 0, "children": [1] }, { "name": "x", "children": [1] }])),
            "node 1 (`x`)",
        ),
        ("a.gltf", plain_gltf(json!([{ "mesh": 0, "extras": { "conefire": "dor" } }])), "did you mean `door`"),
        ("a.ply", PLY.replace("3 0 1 2", "3 0 1 7").into(), "face 0"),
        ("a.map", b"{\n\"classname\" \"worldspawn\"\n{\n( 0 0 x".into(), "a.map:4"),
        ("a.toml", text("name = 'gate'\n[[trigger]]\nposition = [0, 0, 0]\ntarget = 'gaet'"), "did you mean `gate`"),
        ("a.toml", text("door = { offset = [0, 1, 0], key = 'red' }"), "no key named `red`"),
    ];
    for (name, bytes, cause) in cases {
        let error = open(name, &bytes, None).map(|level| level.name).unwrap_err().to_string();
        assert!(error.contains(name) && error.contains(cause), "{error}");
    }
    let folder = level::load(&Source::on_disk(testing::project_file("levels")), &LoadOptions::default());
    assert!(folder.map(|level| level.name).unwrap_err().to_string().contains("is a folder"));
}

#[test]
fn a_level_in_shift_jis_keeps_its_name() {
    let name = "\u{5730}\u{4e0b}\u{306e}\u{9053}\u{5834}\u{3068}\u{6771}\u{306e}\u{5854}";
    let text = format!("version = 1\nname = \"{name}\"\n[[object]]\nshape = 'plane'");
    assert_eq!(open("a.toml", &encoding_rs::SHIFT_JIS.encode(&text).0, None).unwrap().name, name);
}

#[test]
fn mutated_models_open_or_are_refused() {
    let mut rng = fastrand::Rng::with_seed(11);
    let mut json = marked_scene();
    json.resize(json.len().next_multiple_of(4), b' ');
    let glb =
        [&b"glTF"[..], bytemuck::cast_slice(&[2, json.len() as u32 + 20, json.len() as u32]), b"JSON", &json].concat();
    for (name, bytes) in
        [("a.gltf", json), ("a.glb", glb), ("a.stl", STL.into()), ("a.stl", binary_stl()), ("a.ply", PLY.into())]
    {
        for _ in 0..80 {
            match open(name, &mutated(&bytes, &mut rng), Some(0.2)) {
                Ok(level) => assert!(level.start.position.is_finite()),
                Err(error) => assert!(error.to_string().contains(name), "{error}"),
            }
        }
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs CONEFIRE_CORPUS")]
fn every_third_party_model_opens() {
    let (mut folders, mut count) = (
        Vec::from(["gltf", "stl-ply", "kenney-fps", "godot-rooms"].map(|name| corpus_file("scenes").path.join(name))),
        0,
    );
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if crate::mesh::Format::of(&path).is_some() {
                let level = level::load(&Source::on_disk(&path), &LoadOptions::default())
                    .unwrap_or_else(|error| panic!("{error}"));
                assert!(floor_under(&level, level.start.position + Vec3::Y).is_some(), "{}", path.display());
                count += 1;
            }
        }
    }
    assert!(count > 50);
}

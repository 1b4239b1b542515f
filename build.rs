//! Turns on the tests that need third-party meshes and levels when `CONEFIRE_CORPUS` names their folder.

fn main() {
    println!("cargo::rustc-check-cfg=cfg(corpus)");
    println!("cargo::rerun-if-env-changed=CONEFIRE_CORPUS");
    if std::env::var_os("CONEFIRE_CORPUS").is_some() {
        println!("cargo::rustc-cfg=corpus");
    }
}

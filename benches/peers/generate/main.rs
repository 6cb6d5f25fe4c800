//! Writes the peers' functions and derivatives as straight-line Rust, as one would by hand.

mod cart_pole;
mod emit;
mod problems_001_077;
mod problems_080_117;
mod symbol;

use std::path::Path;

use emit::kernel;
use problems_001_077::*;
use problems_080_117::*;

fn main() -> std::io::Result<()> {
    let problems = [
        ("HS1", kernel(hs1)),
        ("HS4", kernel(hs4)),
        ("HS7", kernel(hs7)),
        ("HS10", kernel(hs10)),
        ("HS13", kernel(hs13)),
        ("HS16", kernel(hs16)),
        ("HS19", kernel(hs19)),
        ("HS22", kernel(hs22)),
        ("HS26", kernel(hs26)),
        ("HS29", kernel(hs29)),
        ("HS32", kernel(hs32)),
        ("HS35", kernel(hs35)),
        ("HS38", kernel(hs38)),
        ("HS41", kernel(hs41)),
        ("HS44", kernel(hs44)),
        ("HS47", kernel(hs47)),
        ("HS50", kernel(hs50)),
        ("HS53", kernel(hs53)),
        ("HS56", kernel(hs56)),
        ("HS61", kernel(hs61)),
        ("HS64", kernel(hs64)),
        ("HS71", kernel(hs71)),
        ("HS74", kernel(hs74)),
        ("HS77", kernel(hs77)),
        ("HS80", kernel(hs80)),
        ("HS84", kernel(hs84)),
        ("HS95", kernel(hs95)),
        ("HS98", kernel(hs95)),
        ("HS101", kernel(hs101)),
        ("HS104", kernel(hs104)),
        ("HS108", kernel(hs108)),
        ("HS113", kernel(hs113)),
        ("HS117", kernel(hs117)),
    ];
    let entries: String = problems
        .iter()
        .map(|(name, kernel)| format!("({name:?}, {kernel}),\n"))
        .collect();
    let folder = std::env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR");
    let write = |name: &str, code: String| std::fs::write(Path::new(&folder).join(name), code);
    println!("cargo::rerun-if-changed=generate");
    write("hock_schittkowski.rs", format!("&[{entries}]"))?;
    write("cart_pole.rs", kernel(cart_pole::step))
}

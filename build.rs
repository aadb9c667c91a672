//! Has cargo rebuild when a file joins or leaves the folders that the console embeds.

fn main() {
    println!("cargo::rerun-if-changed=static");
    println!("cargo::rerun-if-changed=queries");
}

fn main() {
    // `include_dir!` embeds these folders, but cargo does not watch them by itself.
    for folder in [
        "messages",
        "models",
        "src/report/templates",
        "src/service/assets",
    ] {
        println!("cargo::rerun-if-changed={folder}");
    }
}

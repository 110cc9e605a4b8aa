fn main() {
    // `include_dir!` embeds these folders, but cargo does not watch them by itself.
    for folder in ["data", "messages", "models", "src/report/templates"] {
        println!("cargo::rerun-if-changed={folder}");
    }
}

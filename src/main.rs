fn main() -> std::process::ExitCode {
    epifit::command_line()
}

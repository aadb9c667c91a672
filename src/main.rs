//! The `kronpath` command.

fn main() -> std::process::ExitCode {
    kronpath::run_command_line()
}

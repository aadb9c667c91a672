//! The `kronpath` command.

/// Its huge pages suit the engine's scattered reads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    kronpath::run_command_line()
}

//! The `kronpath` command.

#[global_allocator]
static ALLOCATOR: kronpath::CountingAllocator = kronpath::CountingAllocator;

fn main() -> std::process::ExitCode {
    kronpath::run_command_line()
}

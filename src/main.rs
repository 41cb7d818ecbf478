fn main() -> std::process::ExitCode {
    gravinf::cli::main()
}

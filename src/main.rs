fn main() -> std::process::ExitCode {
    conefire::run()
}

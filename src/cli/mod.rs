//! The command line: one file per command, each only parsing flags and printing.

mod channels;
mod check;
mod completions;
mod constants;
mod evaluate;
mod export;
mod features;
mod generate;
mod help;
mod import;
mod inspect;
mod list;
mod locate;
mod merge;
mod new;
mod output;
mod plot;
mod progress;
mod reproduce;
mod schema;
mod selection;
mod signals;
mod train;
mod validate;
mod verify;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use faultwave_methods::{ErrorKind, Result, invalid};

const MAX_THREADS: i64 = 4096;

/// Simulates transmission-line faults into datasets, and trains and judges fault locators on them.
#[derive(Parser)]
#[command(name = "faultwave", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How many threads to work on [default: one per CPU]
    #[arg(long, global = true, value_name = "N", display_order = 100, value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    New(new::Args),
    Check(check::Args),
    List(list::Args),
    Schema(schema::Args),
    Constants(constants::Args),
    Verify(verify::Args),
    Generate(generate::Args),
    Merge(merge::Args),
    Inspect(inspect::Args),
    Plot(plot::Args),
    Export(export::Args),
    Import(import::Args),
    Locate(locate::Args),
    Features(features::Args),
    Train(train::Args),
    Evaluate(evaluate::Args),
    Validate(validate::Args),
    Reproduce(reproduce::Args),
    Completions(completions::Args),
}

impl Cli {
    fn run(self) -> Result<()> {
        let threads = self.threads.and_then(|threads| NonZeroUsize::new(threads.into()));
        if let Some(threads) = threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build_global();
            pool.map_err(|error| invalid!("cannot start the threads ({error}); ask for fewer"))?;
        }
        signals::listen();
        match self.command {
            Command::New(args) => args.run(),
            Command::Check(args) => args.run(),
            Command::List(args) => args.run(),
            Command::Schema(args) => args.run(),
            Command::Constants(args) => args.run(),
            Command::Verify(args) => args.run(),
            Command::Generate(args) => args.run(threads),
            Command::Merge(args) => args.run(),
            Command::Inspect(args) => args.run(),
            Command::Plot(args) => args.run(),
            Command::Export(args) => args.run(),
            Command::Import(args) => args.run(),
            Command::Locate(args) => args.run(),
            Command::Features(args) => args.run(),
            Command::Train(args) => args.run(),
            Command::Evaluate(args) => args.run(),
            Command::Validate(args) => args.run(),
            Command::Reproduce(args) => args.run(),
            Command::Completions(args) => args.run(),
        }
    }
}

/// Runs the `faultwave` program on the process's arguments.
pub fn run_command_line() -> ExitCode {
    ExitCode::from(run(std::env::args_os().collect()))
}

/// Runs the `faultwave` program inside another, and returns its exit status.
///
/// The first argument is the path by which Slurm jobs can start it again. It takes over the
/// process's signals and threads, so call it only once.
pub fn run_command(arguments: Vec<OsString>) -> u8 {
    crate::generate::PROGRAM.set(arguments.first().cloned().unwrap_or_default()).ok();
    run(arguments)
}

fn run(arguments: Vec<OsString>) -> u8 {
    // A path or key that is broken across lines can be neither copied nor searched for.
    let handler = || miette::MietteHandlerOpts::new().wrap_lines(false).build();
    miette::set_hook(Box::new(move |_| Box::new(handler()))).ok();
    let matches = help::grouped(Cli::command()).try_get_matches_from(arguments);
    let cli = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli,
        Err(usage) => {
            usage.print().unwrap_or_default();
            return usage.exit_code() as u8;
        }
    };
    match cli.run() {
        Ok(()) => 0,
        Err(error) if error.kind() == ErrorKind::Cancelled => {
            error.help().into_iter().for_each(output::say);
            signals::exit_code().unwrap_or(1)
        }
        Err(error) => {
            output::say(&format!("{:?}", miette::Report::new(error)));
            1
        }
    }
}

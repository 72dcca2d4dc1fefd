//! The program's `--help`, with the commands grouped by the jobs of the manual.

use clap::Command;

const JOBS: [(&str, &[&str]); 5] = [
    (
        "Make a dataset",
        &["new", "check", "verify", "generate", "merge", "inspect", "plot", "export", "import"],
    ),
    ("Validate a learner", &["validate", "train", "evaluate", "features"]),
    ("Locate a fault", &["locate"]),
    ("Reproduce a paper", &["reproduce"]),
    ("Look things up", &["list", "constants", "schema", "completions"]),
];

/// Clap lists all commands under one heading, so each job's list is laid out on its own.
pub(super) fn grouped(program: Command) -> Command {
    let style = *program.get_styles().get_header();
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n\n".to_owned();
    for (job, names) in JOBS {
        let commands = names.iter().filter_map(|name| program.find_subcommand(name)).cloned();
        let ordered = commands.enumerate().map(|(order, command)| command.display_order(order));
        let list = Command::new(job).subcommands(ordered).disable_help_subcommand(true);
        let list = list.help_template("{subcommands}").render_help();
        template += &format!("{style}{job}:{style:#}\n{}\n", list.ansi());
    }
    template += &format!("{style}Options:{style:#}\n{{options}}\n\n");
    program
        .help_template(template + "`faultwave help COMMAND` gives a command's flags and examples.")
}

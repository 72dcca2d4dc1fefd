//! The one error of the library.

use std::fmt::{self, Display};

use faultwave_cases::{Failure, ScenarioError};
use faultwave_dataset::{DatasetError, RecordError};
use miette::{Diagnostic, LabeledSpan, SourceCode};

/// A result whose error is usually an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. Its message names the file, the trouble and the mend.
///
/// As a [`miette::Diagnostic`] it also shows the line of the file, where one is to blame.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    /// The file or the cases that the problem is about.
    subject: String,
    problem: String,
    help: Option<String>,
    /// It is kept for the line that it shows.
    in_file: Option<Box<ScenarioError>>,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scenario cannot be used.
    Scenario,
    /// A case could not be simulated.
    Simulation,
    /// A dataset could not be read or written.
    Dataset,
    /// A COMTRADE or CSV file could not be read.
    Record,
    /// The cases do not suit the method or the model.
    Unsuitable,
    /// Any other input or setting is wrong.
    Invalid,
    /// The [`Monitor`](crate::Monitor) asked to stop.
    Cancelled,
}

impl Error {
    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The mend, where the message does not give it.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

#[doc(hidden)]
impl Error {
    pub fn new(kind: ErrorKind, problem: impl Display) -> Self {
        let problem = problem.to_string();
        Self { kind, subject: String::new(), problem, help: None, in_file: None }
    }

    pub fn invalid(problem: impl Display) -> Self {
        Self::new(ErrorKind::Invalid, problem)
    }

    /// An error at its place in the TOML `text` of `file`.
    pub fn in_toml(file: &str, text: &str, error: &toml::de::Error, help: &str) -> Self {
        let span = error.span().unwrap_or_default();
        let error = ScenarioError::in_text(file, text, span, error.message(), help);
        Self { kind: ErrorKind::Invalid, ..error.into() }
    }

    pub fn with_help(self, help: impl Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }

    /// Puts the name of a file, a table or a set before the message.
    pub fn about(self, subject: impl Display) -> Self {
        Self { subject: format!("{subject}: {}", self.subject), ..self }
    }

    /// An error as a reason for a table, unless it says nothing about a network or a method.
    pub fn or_reason<T>(outcome: Result<T>) -> Result<Result<T, String>> {
        match outcome {
            Err(error) if matches!(error.kind, ErrorKind::Cancelled | ErrorKind::Dataset) => {
                Err(error)
            }
            outcome => Ok(outcome.map_err(|error| error.reason())),
        }
    }

    /// The problem and its mend, for a table whose row says what they are about.
    pub fn reason(&self) -> String {
        self.help.iter().fold(self.problem.clone(), |problem, help| format!("{problem}; {help}"))
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", self.subject, self.problem)
    }
}

impl std::error::Error for Error {}

impl Diagnostic for Error {
    fn help(&self) -> Option<Box<dyn Display + '_>> {
        self.help.as_ref().map(|help| Box::new(help) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.in_file.as_ref()?.source_code()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.in_file.as_ref()?.labels()
    }
}

impl From<ScenarioError> for Error {
    fn from(error: ScenarioError) -> Self {
        let help = error.help().map(|help| help.to_string());
        let plain = Self::new(ErrorKind::Scenario, &error);
        Self { help, in_file: Some(Box::new(error)), ..plain }
    }
}

macro_rules! kinds {
    ($($source:ty => $kind:ident),*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::new(ErrorKind::$kind, error)
            }
        }
    )*};
}

kinds!(
    Failure => Simulation,
    faultwave_simulator::Error => Simulation,
    DatasetError => Dataset,
    RecordError => Record,
    faultwave_learners::Error => Unsuitable
);

/// An error of the kind `Invalid` from a format string, which `help = …` may precede.
#[macro_export]
macro_rules! invalid {
    (help = $help:expr, $($message:tt)+) => { $crate::invalid!($($message)+).with_help($help) };
    ($($message:tt)+) => { $crate::Error::invalid(format_args!($($message)+)) };
}

/// Returns an [`invalid!`] error.
#[macro_export]
macro_rules! bail {
    ($($message:tt)+) => { return Err($crate::invalid!($($message)+)) };
}

/// Returns an [`invalid!`] error unless a condition holds.
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            $crate::bail!($($message)+);
        }
    };
}

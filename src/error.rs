//! The crate's one error type.

use std::fmt;

/// A result whose error is lteflow's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting or a flowgraph is wrong. Nothing has run.
    Invalid,
    /// Something failed while running: a full disk, a missing file, data that ran out.
    Failed,
}

/// What went wrong, with the key at fault and what it allows where there is one.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    allowed: Option<String>,
    help: Option<String>,
    path: Vec<String>,
    blames_name: bool,
    excerpt: Option<Excerpt>,
}

/// The whole message, drawn around the line of the file that it is about.
#[derive(Clone)]
pub(crate) struct Excerpt {
    pub(crate) text: String,
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            message,
            allowed: None,
            help: None,
            path: Vec::new(),
            blames_name: false,
            excerpt: None,
        }))
    }

    /// A wrong flowgraph or call.
    pub fn invalid(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, message.to_string())
    }

    /// A failure while running.
    pub fn failed(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Failed, message.to_string())
    }

    /// A wrong setting. The message is the key followed by `fault`, such as "is 75, but ...".
    pub fn setting(key: &str, fault: impl fmt::Display) -> Self {
        Self::invalid(format!("`{key}` {fault}")).within(key)
    }

    /// Adds the values that would have been accepted.
    #[must_use]
    pub fn allowing(mut self, allowed: impl fmt::Display) -> Self {
        self.0.allowed = Some(allowed.to_string());
        self
    }

    /// Adds advice on what to do.
    #[must_use]
    pub fn with_help(mut self, help: impl fmt::Display) -> Self {
        self.0.help = Some(help.to_string());
        self
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The way to the key at fault, outermost table first. Empty if no key is to blame.
    pub fn path(&self) -> &[String] {
        &self.0.path
    }

    /// Line and column in the flowgraph's text, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0.excerpt.as_ref().map(|at| (at.line, at.column))
    }

    pub(crate) fn allowed(&self) -> Option<&str> {
        self.0.allowed.as_deref()
    }

    pub(crate) fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Says which table or list the path so far is in.
    pub(crate) fn within(mut self, outer: impl ToString) -> Self {
        self.0.path.insert(0, outer.to_string());
        self
    }

    /// Points at the key's name instead of its value.
    pub(crate) fn blaming_name(mut self) -> Self {
        self.0.blames_name = true;
        self
    }

    pub(crate) fn blames_name(&self) -> bool {
        self.0.blames_name
    }

    pub(crate) fn prefixed(mut self, prefix: impl fmt::Display) -> Self {
        self.0.message = format!("{prefix}{}", self.0.message);
        self
    }

    /// Calls a key by what the user typed for it, such as a flag.
    #[cfg(feature = "cli")]
    pub(crate) fn renaming(mut self, key: &str, typed: &str) -> Self {
        self.0.message = self.0.message.replacen(&format!("`{key}`"), typed, 1);
        self
    }

    pub(crate) fn with_excerpt(mut self, excerpt: Excerpt) -> Self {
        self.0.excerpt = Some(excerpt);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(excerpt) = &self.0.excerpt {
            return f.write_str(&excerpt.text);
        }
        f.write_str(self.message())?;
        if let Some(allowed) = self.allowed() {
            write!(f, "\n  allowed: {allowed}")?;
        }
        if let Some(help) = self.help() {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

// `main` and `unwrap` print this form, so it is the readable one too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// Refuses a setting unless the condition holds: `require!(ok, "key", "is ..."; "what is allowed")`.
macro_rules! require {
    ($holds:expr, $key:expr, $fault:literal $(, $arg:expr)* $(; $($allowed:tt)+)?) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::Error::setting($key, format!($fault $(, $arg)*))
                $(.allowing(format!($($allowed)+)))?);
        }
    };
}
pub(crate) use require;

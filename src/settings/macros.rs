//! The macros that declare settings.

/// Declares a struct of [`Settings`](crate::settings::Settings), with a builder method for each key.
///
/// A key is `name: type = default`, then any of these, then a semicolon:
///
/// | | |
/// |---|---|
/// | `range(1, 160)` | the least and the greatest number |
/// | `one_of(&[1, 2, 4])` | the only numbers allowed |
/// | `aka(&["NCellID"])` | other names; whoever types one is told this key |
/// | `unset("all")` | what an `Option` means when it is left out |
/// | `required()` | it must be given |
///
/// ```
/// use lteflow::settings::Settings;
///
/// lteflow::settings! {
///     /// A tone.
///     pub struct Tone {
///         /// Its subcarrier.
///         k: usize = 0, range(0, 71);
///     }
/// }
/// assert!(Tone::default().k(71).validate().is_ok());
/// assert!(Tone::default().k(72).validate().is_err());
/// ```
#[macro_export]
macro_rules! settings {
    (
        $(#[doc = $doc:literal])*
        $vis:vis struct $name:ident {
            $(
                $(#[doc = $key_doc:literal])*
                $key:ident: $type:ty = $default:expr $(, $rule:ident($($arg:expr),*))*;
            )*
        }
    ) => {
        $(#[doc = $doc])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        $vis struct $name {
            $(
                $(#[doc = $key_doc])*
                #[doc = ""]
                #[doc = concat!("Default: `", stringify!($default), "`.")]
                $(#[doc = $crate::describe_rule!($rule($($arg),*))])*
                $vis $key: $type,
            )*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default),* }
            }
        }

        // Settings that only files ever set have no use for their builders.
        #[allow(dead_code)]
        impl $name {
            $(
                #[doc = concat!("Sets [`", stringify!($key), "`](field@Self::", stringify!($key), ").")]
                #[must_use]
                $vis fn $key(mut self, value: impl $crate::settings::IntoSetting<$type>) -> Self {
                    self.$key = value.into_setting();
                    self
                }
            )*
        }

        impl $crate::settings::Settings for $name {
            const DOC: &'static str = concat!($($doc, "\n"),*);
            const KEYS: &'static [$crate::settings::Key] = &[$(
                $crate::settings::Key::new(
                    stringify!($key),
                    concat!($($key_doc, "\n"),*),
                    <$type as $crate::settings::Setting>::KIND,
                )$(.$rule($($arg),*))*
            ),*];

            #[allow(unused_variables)]
            fn store(&mut self, key: &str, value: &$crate::settings::Value) -> $crate::Result<()> {
                $(if key == stringify!($key) {
                    self.$key = $crate::settings::Setting::from_value(value)?;
                })*
                Ok(())
            }

            fn to_table(&self) -> $crate::settings::Table {
                let values: Vec<(&str, Option<$crate::settings::Value>)> =
                    vec![$((stringify!($key), $crate::settings::Setting::to_value(&self.$key))),*];
                values.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
            }
        }

        impl $crate::settings::Setting for $name {
            const KIND: $crate::settings::Kind =
                $crate::settings::Kind::Table(<Self as $crate::settings::Settings>::KEYS);

            fn from_value(value: &$crate::settings::Value) -> $crate::Result<Self> {
                let table = value.as_object().ok_or_else(|| $crate::Error::invalid("must be a table"))?;
                $crate::settings::Settings::from_table(table)
            }

            fn to_value(&self) -> Option<$crate::settings::Value> {
                Some($crate::settings::Settings::to_table(self).into())
            }
        }
    };
}

/// Declares the settings of a signal: [`settings!`], with the key `power_db` added.
///
/// See [`Signal`](crate::Signal) for an example.
#[macro_export]
macro_rules! signal_settings {
    ($(#[doc = $doc:literal])* $vis:vis struct $name:ident { $($keys:tt)* }) => {
        $crate::settings! {
            $(#[doc = $doc])*
            $vis struct $name {
                $($keys)*
                /// Gain on every element, in dB.
                power_db: f64 = 0.0, range(-150, 150);
            }
        }
    };
}

/// Declares an enum that a key can have, with the word that stands for each value.
///
/// ```
/// lteflow::choice! {
///     /// Where a tone lies.
///     pub enum Edge {
///         /// At the lowest subcarrier.
///         Low = "low",
///         /// At the highest.
///         High = "high",
///     }
/// }
/// assert_eq!(Edge::High.to_string(), "high");
/// ```
#[macro_export]
macro_rules! choice {
    (
        $(#[$attribute:meta])*
        $vis:vis enum $name:ident { $($(#[doc = $doc:literal])* $variant:ident = $word:literal,)* }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        $vis enum $name {
            $($(#[doc = $doc])* $variant,)*
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $word,)*
                })
            }
        }

        impl $crate::settings::Setting for $name {
            const KIND: $crate::settings::Kind = $crate::settings::Kind::Choice(&[$($word),*]);

            fn from_value(value: &$crate::settings::Value) -> $crate::Result<Self> {
                Ok([$(Self::$variant),*][$crate::settings::read_choice(value, &[$($word),*])?])
            }

            fn to_value(&self) -> Option<$crate::settings::Value> {
                Some(self.to_string().into())
            }
        }
    };
}

/// One rule of a key, as a sentence for rustdoc.
#[doc(hidden)]
#[macro_export]
macro_rules! describe_rule {
    (range($min:expr, $max:expr)) => {
        concat!("From ", stringify!($min), " to ", stringify!($max), ".")
    };
    (one_of($values:expr)) => {
        concat!("One of `", stringify!($values), "`.")
    };
    (aka($names:expr)) => {
        concat!("Elsewhere called `", stringify!($names), "`.")
    };
    (unset($meaning:expr)) => {
        concat!("Left out: ", $meaning, ".")
    };
    (required()) => {
        "Required."
    };
}

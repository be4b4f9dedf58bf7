//! What a file's name says about its content.

use std::fmt;
use std::path::Path;

use super::encoding::SampleFormat;
use super::extension;
use crate::settings::Setting;

/// What surrounds the samples in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Container {
    Raw,
    /// Raw samples, with a metadata file beside them.
    Sigmf,
    /// A tar or zip file with a SigMF pair in it.
    Archive,
    Wav,
    Npy,
    Mat,
    Wv,
    Sdriq,
    Hex,
    /// Another program's kind of file, which is neither read nor written.
    Foreign(&'static str),
}

impl Container {
    pub(crate) fn of_name(path: &Path) -> Self {
        let inner = extension(Path::new(path.file_stem().unwrap_or_default()));
        match extension(path).as_str() {
            "sigmf-meta" | "sigmf-data" => Self::Sigmf,
            "sigmf" => Self::Archive,
            "gz" | "xz" | "zip" | "tar" if inner == "sigmf" => Self::Archive,
            "wav" | "wave" | "rf64" => Self::Wav,
            "npy" => Self::Npy,
            "mat" => Self::Mat,
            "wv" => Self::Wv,
            "sdriq" => Self::Sdriq,
            "hex" => Self::Hex,
            "tar" if inner == "iq" => Self::Foreign("a Rohde & Schwarz iq-tar file"),
            "tar" | "tgz" | "zip" | "7z" | "rar" => Self::Foreign("an archive"),
            "gz" | "xz" | "bz2" | "zst" | "lz4" => Self::Foreign("a compressed file"),
            "sigmf-collection" => Self::Foreign("a SigMF collection"),
            "npz" => Self::Foreign("a NumPy archive"),
            "h5" | "hdf5" => Self::Foreign("an HDF5 file"),
            "wfm" => Self::Foreign("a Keysight or Tektronix waveform"),
            "tdms" => Self::Foreign("an NI TDMS file"),
            "blue" | "cdif" => Self::Foreign("a MIDAS BLUE file"),
            "vrt" => Self::Foreign("a VITA 49 stream"),
            "csv" | "tsv" | "txt" | "json" | "xml" | "mem" | "coe" | "mif" => Self::Foreign("a text file"),
            "flac" | "mp3" | "ogg" | "aiff" | "w64" => Self::Foreign("a sound file"),
            "png" | "svg" | "jpg" | "pdf" => Self::Foreign("a picture"),
            "cu16" | "cu32" | "cf16" => Self::Foreign("a file of another sample type"),
            _ => Self::Raw,
        }
    }
}

impl fmt::Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Raw => "a raw file",
            Self::Sigmf => "a SigMF recording",
            Self::Archive => "an archive",
            Self::Wav => "a WAV file",
            Self::Npy => "a NumPy array",
            Self::Mat => "a MAT-file",
            Self::Wv => "a Rohde & Schwarz waveform",
            Self::Sdriq => "an SDRangel recording",
            Self::Hex => "a file of hexadecimal text",
            Self::Foreign(kind) => kind,
        })
    }
}

/// The sample format that the name of a raw file promises.
pub(crate) fn named_format(path: &Path) -> Option<SampleFormat> {
    match extension(path).as_str() {
        "cfile" | "fc32" | "complex" => Some(SampleFormat::Cf32),
        "fc64" => Some(SampleFormat::Cf64),
        "cs32" | "sc32" => Some(SampleFormat::Ci32),
        // Universal Radio Hacker counts the bits of I and Q together.
        "cs16" | "sc16" | "c16" | "complex32s" => Some(SampleFormat::Ci16),
        "cs8" | "sc8" | "c8" | "complex16s" => Some(SampleFormat::Ci8),
        "uc8" | "complex16u" => Some(SampleFormat::Cu8),
        "raw" => gqrx(path).map(|_| SampleFormat::Cf32),
        other => SampleFormat::from_value(&other.into()).ok(),
    }
}

/// Whether a name promises a type of number, but does not say that the numbers are complex.
pub(super) fn names_plain_numbers(path: &Path) -> bool {
    ["f64", "s32", "s16", "s8", "u16", "u8", "i16", "i8"].contains(&extension(path).as_str())
}

/// The sample rate in a name such as `x_19.2Msps.ci8`, or in one of gqrx's.
pub(crate) fn named_rate(path: &Path) -> Option<f64> {
    let name = lower_case_name(path);
    let ends = name.match_indices("sps").map(|(at, _)| at);
    let mut rates =
        ends.filter(|at| !name[at + 3..].starts_with(char::is_alphabetic)).filter_map(|at| rate_at_end(&name[..at]));
    let rate = gqrx(path).map(|[_, rate]| rate).or_else(|| rates.next())?;
    // Below 1000, "sps" stands for samples per symbol.
    Some(rate).filter(|rate| (1e3..=1e12).contains(rate) && rates.all(|other| other == *rate))
}

/// The carrier frequency in one of gqrx's names.
pub(super) fn named_frequency(path: &Path) -> Option<f64> {
    gqrx(path).map(|[frequency, _]| frequency)
}

fn lower_case_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The number that ends a text, with its SI prefix: `19.2m`, `1p92_m`, `1.92e6`.
fn rate_at_end(text: &str) -> Option<f64> {
    let prefixed = [("k", "e3"), ("m", "e6"), ("g", "e9"), ("", "")];
    let (text, power) = prefixed.iter().find_map(|(prefix, power)| Some((text.strip_suffix(prefix)?, power)))?;
    let text = text.strip_suffix(['_', '-', ' ']).unwrap_or(text);
    let (before, number) =
        text.split_at(text.trim_end_matches(|c: char| c.is_ascii_digit() || ".,pe".contains(c)).len());
    // `cell_1_92Msps` may be cell 1, but is more likely to be 1.92 Msps. Only its owner knows.
    let whole = before.strip_suffix('_').and_then(|before| before.rsplit(|c: char| !c.is_ascii_digit()).next());
    let joined = whole.and_then(|whole| format!("{whole}.{number}{power}").parse::<f64>().ok());
    if joined.is_some_and(|rate| rate > 0.0 && rate % 1.92e6 == 0.0) {
        return None;
    }
    let number = number.trim_start_matches(|c: char| !c.is_ascii_digit()).replace([',', 'p'], ".");
    format!("{number}{power}").parse().ok()
}

/// The frequency and the rate in `gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw`.
fn gqrx(path: &Path) -> Option<[f64; 2]> {
    let name = lower_case_name(path);
    let fields: Vec<&str> = name.split_once("gqrx_")?.1.split('_').collect();
    let [_, _, frequency, rate, kind, ..] = fields[..] else { return None };
    let number = |text: &str| text.parse::<u64>().ok().map(|number| number as f64);
    kind.starts_with("fc").then_some([number(frequency)?, number(rate)?])
}

//! Finding out what kind of recording a path is, and reading its header or metadata.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::container::sigmf::Metadata;
use super::container::{self, hex};
use super::encoding::{Datatype, SampleFormat};
use super::identity::is_stream;
use super::layout::Layout;
use super::name::{Container, named_format};
use super::store::{self, Cursor, Store};
use super::{read_error, shown, sigmf_pair};
use crate::error::{Error, Result};

/// Where a recording's bytes come from.
#[derive(Clone, Debug)]
pub(crate) enum Files {
    OnDisk,
    /// The file with the samples, and the text of its SigMF metadata. Paths only name them.
    Given(Arc<dyn Store>, Option<Arc<str>>),
}

impl Files {
    /// None for a pipe.
    pub(super) fn open(&self, path: &Path) -> io::Result<Option<Arc<dyn Store>>> {
        match self {
            Self::Given(store, _) => Ok(Some(store.clone())),
            Self::OnDisk if is_stream(path) => Ok(None),
            Self::OnDisk => store::open(path).map(Some),
        }
    }
}

/// What a recording says of itself.
pub(super) struct Origin {
    /// The file that says it, and the one with the samples.
    pub(super) name: PathBuf,
    pub(super) data: PathBuf,
    pub(super) container: Container,
    pub(super) layout: Layout,
    pub(super) warnings: Vec<String>,
}

impl Origin {
    /// A container's magic counts for more than the name. With `format`, a file that has none is read as raw.
    pub(super) fn find(files: &Files, path: &Path, format: Option<SampleFormat>) -> Result<Self> {
        if let Files::Given(_, Some(text)) = files {
            let name = path.with_extension("sigmf-meta");
            return Self::of_metadata(Metadata::parse(text.as_bytes(), &name), &name, path, format);
        }
        if let Some([metadata, data]) = sigmf_pair(path) {
            let read = match files {
                Files::OnDisk => Metadata::read(&metadata),
                Files::Given(..) => Err(Error::failed(format!("{} is missing", shown(&metadata)))),
            };
            return Self::of_metadata(read, &metadata, &data, format);
        }
        let named = Container::of_name(path);
        let store = match files.open(path) {
            Ok(Some(store)) => store,
            Ok(None) if named != Container::Raw && format.is_none() => {
                return Err(Error::failed(format!("{} is a pipe, but {named} must be a regular file", shown(path))));
            }
            Err(error) if named != Container::Raw => return Err(read_error(path, &error)),
            _ => return Self::raw(path, format),
        };
        let mut start = Vec::new();
        let magic =
            Cursor::new(&store, 0).take(container::magic_len(Container::Archive) as u64).read_to_end(&mut start);
        magic.map_err(|error| read_error(path, &error))?;
        let Some(found) = container::sniff(&start) else { return Self::without_magic(path, &start, format) };
        let layout = container::parse(found, &store, true).map_err(|error| read_error(path, &error))?;
        Ok(Self::of_layout(path, found, layout))
    }

    pub(super) fn of_layout(path: &Path, container: Container, layout: Layout) -> Self {
        Self { name: path.to_owned(), data: path.to_owned(), container, layout, warnings: Vec::new() }
    }

    pub(super) fn raw(path: &Path, format: Option<SampleFormat>) -> Result<Self> {
        let format = named_format(path).or(format).ok_or_else(|| {
            Error::setting("format", format!("is needed, since the name of {} does not tell it", shown(path)))
                .allowing(SampleFormat::LIST)
        })?;
        Ok(Self::of_layout(path, Container::Raw, Layout::new(Ok(Datatype::of_format(format)), 0, None)))
    }

    /// A file that starts with no container's magic. The first release wrote raw samples under any name.
    pub(super) fn without_magic(path: &Path, start: &[u8], format: Option<SampleFormat>) -> Result<Self> {
        let (named, file) = (Container::of_name(path), shown(path));
        let fault = match named {
            Container::Raw | Container::Sigmf => return Self::raw(path, format),
            _ if start.is_empty() => return Err(Error::failed(format!("{file} is empty"))),
            Container::Hex if hex::is_text(start) => {
                return Err(Error::failed(format!("{file} is {named}, which lteflow writes but does not read")));
            }
            Container::Foreign(_) => format!("{file} has the name of {named}, which lteflow does not read"),
            _ => format!("{file} has the name of {named}, but does not start like one"),
        };
        Self::raw_in_spite_of(Error::failed(fault), path, format)
    }

    fn raw_in_spite_of(fault: Error, path: &Path, format: Option<SampleFormat>) -> Result<Self> {
        let Some(format) = format else {
            return Err(fault.with_help("to read it as raw samples, give their format and rate"));
        };
        let warnings = vec![format!("{}; the samples are read as raw {format}", fault.message())];
        Ok(Self { warnings, ..Self::raw(path, Some(format))? })
    }

    pub(super) fn of_metadata(
        metadata: Result<Metadata>,
        name: &Path,
        data: &Path,
        format: Option<SampleFormat>,
    ) -> Result<Self> {
        let metadata = match metadata {
            Ok(metadata) => metadata,
            Err(fault) => return Self::raw_in_spite_of(fault, data, format),
        };
        let in_file = |error: Error| error.prefixed(format!("in {}, ", shown(name)));
        let layout = metadata.layout().map_err(in_file)?;
        let data = metadata.dataset(name).map_err(in_file)?.unwrap_or_else(|| data.to_owned());
        Ok(Self { data, ..Self::of_layout(name, Container::Sigmf, layout) })
    }
}

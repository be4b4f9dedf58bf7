//! Transmission modes (TS 36.213 7.1), and how a DCI tells their layers and ports.

use super::settings::Pdsch;
use crate::coding::dci::{DciFormat, Field};
use crate::error::{Result, require};
use crate::phy::cell::{Cell, CyclicPrefix};
use crate::phy::request::Scheme;

/// A transmission mode whose keys have been checked.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    pub(super) number: usize,
    pub(super) scheme: Scheme,
    pub(super) n_scid: usize,
}

impl Mode {
    pub(super) fn new(keys: &Pdsch, cell: &Cell) -> Result<Self> {
        let (ports, is_normal) = (cell.crs_ports(), cell.cp() == CyclicPrefix::Normal);
        let number = keys.transmission_mode.unwrap_or(if ports == 1 { 1 } else { 2 });
        let layers = keys.layers.unwrap_or(if number == 3 { 2 } else { 1 });
        require!(number != 1 || ports == 1, "transmission_mode", "is 1, but the cell has {ports} CRS ports"; "2, 3, 4, or 7 to 10");
        require!(
            !(2..=4).contains(&number) || ports > 1,
            "transmission_mode", "is {number}, which needs a cell with `crs_ports` of 2 or 4"; "1, or 7 to 10"
        );
        require!(number != 8 || is_normal, "transmission_mode", "is 8, which needs the normal prefix"; "9 or 10 for ports 7 and 8");
        let most = match number {
            3 | 4 => ports,
            9 | 10 if is_normal => 8,
            8..=10 => 2,
            _ => 1,
        };
        require!(layers <= most, "layers", "is {layers}, but in this cell `transmission_mode` {number} has at most {most}"; "1 to {most}");
        let restricted = [
            ("mcs2", keys.mcs2.is_some(), layers > 1, "two or more layers"),
            ("pmi", keys.pmi.is_some(), number == 4, "mode 4"),
            ("port", keys.port.is_some(), number >= 8 && layers == 1, "one layer in modes 8 to 10"),
            ("n_scid", keys.n_scid.is_some(), number >= 8 && layers <= 2, "one or two layers in modes 8 to 10"),
            ("scrambling_id", keys.scrambling_id.is_some(), number == 10, "mode 10"),
            ("p_a", keys.p_a.is_some(), number <= 4, "modes 1 to 4"),
            ("distributed", keys.distributed.is_some(), number <= 4, "modes 1 to 4"),
        ];
        for (key, is_given, applies, owner) in restricted {
            require!(
                applies || !is_given,
                key,
                "is for {owner}, but `transmission_mode` is {number} and `layers` is {layers}"
            );
        }
        let scheme = match number {
            3 if layers > 1 => Scheme::Spatial { layers: layers as u8, pmi: None },
            4 => Scheme::Spatial { layers: layers as u8, pmi: Some(codebook_index(keys.pmi, ports, layers)?) },
            7 => Scheme::Dedicated { layers: 1, first_port: 5 },
            8.. => Scheme::Dedicated { layers: layers as u8, first_port: keys.port.unwrap_or(7) as u8 },
            _ => Scheme::Crs,
        };
        Ok(Self { number, scheme, n_scid: keys.n_scid.unwrap_or(0) })
    }

    /// The transport blocks that share the soft buffer of a HARQ process, K_MIMO in TS 36.212 5.1.4.1.2.
    pub(super) fn most_codewords(self) -> usize {
        if matches!(self.number, 1 | 2 | 7) { 1 } else { 2 }
    }

    /// Its format for allocation types 0 and 1 (table 7.1-5).
    pub(super) fn dci_format(self) -> DciFormat {
        match self.number {
            3 => DciFormat::F2A,
            4 => DciFormat::F2,
            8 => DciFormat::F2B,
            9 => DciFormat::F2C,
            10 => DciFormat::F2D,
            _ => DciFormat::F1,
        }
    }

    /// The fields of that format which tell the precoding or the ports (TS 36.212 5.3.3.1.5 to 5.3.3.1.5D).
    pub(super) fn dci_fields(self, crs_ports: usize) -> Vec<(Field, u32)> {
        let n_scid = self.n_scid as u8;
        let fields = match self.scheme {
            Scheme::Crs | Scheme::Dedicated { first_port: 5, .. } => vec![],
            Scheme::Spatial { layers, pmi: None } => vec![(Field::PrecodingInfo, layers - 2)],
            Scheme::Spatial { layers: 1, pmi: Some(pmi) } => vec![(Field::PrecodingInfo, pmi + 1)],
            Scheme::Spatial { pmi: Some(pmi), .. } if crs_ports == 2 => vec![(Field::PrecodingInfo, pmi - 1)],
            Scheme::Spatial { layers, pmi: Some(pmi) } => vec![(Field::PrecodingInfo, pmi + 17 * (layers - 2))],
            // The indicator of the disabled transport block tells the port.
            Scheme::Dedicated { layers: 1, first_port } if self.number == 8 => {
                vec![(Field::NScid, n_scid), (Field::Ndi2, first_port - 7)]
            }
            Scheme::Dedicated { .. } if self.number == 8 => vec![(Field::NScid, n_scid)],
            Scheme::Dedicated { layers: ..=2, first_port } => vec![(Field::PortInfo, 2 * (first_port - 7) + n_scid)],
            Scheme::Dedicated { layers, .. } => vec![(Field::PortInfo, layers - 1)],
        };
        fields.into_iter().map(|(field, value)| (field, value.into())).collect()
    }
}

fn codebook_index(pmi: Option<usize>, ports: usize, layers: usize) -> Result<u8> {
    let (lowest, highest) = match (ports, layers) {
        (2, 1) => (0, 3),
        (2, _) => (1, 2),
        _ => (0, 15),
    };
    let pmi = pmi.unwrap_or(lowest);
    require!(
        (lowest..=highest).contains(&pmi),
        "pmi", "is {pmi}, which the codebook of {ports} ports lacks when `layers` is {layers}"; "{lowest} to {highest}"
    );
    Ok(pmi as u8)
}

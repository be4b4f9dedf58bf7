//! Uplink data: layers, transform precoding and mapping (5.3.2A to 5.3.4).

use num_complex::Complex32;
use rustfft::FftDirection;

use super::antennas::{GridWriter, Target};
use super::input::Input;
use super::mask::{Extent, Row, ones};
use crate::dsp::aligned::Aligned;
use crate::dsp::fft::{Band, BandTransform};
use crate::phy::cell::Cell;
use crate::phy::element::{Item, PuschGrant};

/// The symbols to fill in one subframe.
#[derive(Clone, Debug)]
pub(super) struct Pusch(pub(super) PuschGrant);

/// The transform of 5.3.3, planned again only when the allocation's width changes.
#[derive(Clone, Default)]
pub(super) struct Transform {
    fft: Option<BandTransform>,
    /// The output for each layer.
    spread: Aligned,
}

/// Bit l is set if any of the inputs has an SRS in symbol l.
pub(super) fn sounding_symbols(inputs: &[Input]) -> u16 {
    let sounding = inputs.iter().filter(|input| input.role.shortens_pusch);
    sounding
        .flat_map(|input| crate::phy::element::runs(input.items()))
        .fold(0, |symbols, run| symbols | 1 << run.comb.l)
}

impl Pusch {
    pub(super) fn following(leader: &Input, sounding_symbols: u16) -> Option<Self> {
        let grant = leader.claims().find_map(|item| if let Item::Pusch(grant) = item { Some(*grant) } else { None })?;
        Some(Self(PuschGrant { symbols: grant.symbols & !sounding_symbols, ..grant }))
    }

    pub(super) fn bounds(&self) -> Option<Extent> {
        let PuschGrant { first, subcarriers, symbols, .. } = self.0;
        let l = [symbols.trailing_zeros() as u8, symbols.checked_ilog2()? as u8];
        Some(Extent { l, k: [first[0].min(first[1]), first[0].max(first[1]) + subcarriers - 1] })
    }

    fn per_symbol(&self) -> usize {
        usize::from(self.0.subcarriers) * usize::from(self.0.precoder.layers)
    }

    /// How many symbols it takes.
    pub(super) fn len(&self) -> usize {
        self.0.symbols.count_ones() as usize * self.per_symbol()
    }

    /// Transform-precodes `symbols`, and maps them.
    pub(super) fn write(
        &self,
        cell: &Cell,
        symbols: &[Complex32],
        target: Target,
        (transform, scratch): (&mut Transform, &mut Vec<Complex32>),
        writer: &mut impl GridWriter,
    ) {
        let PuschGrant { first, precoder, rotation, .. } = &self.0;
        let (m, layers) = (usize::from(self.0.subcarriers), usize::from(precoder.layers));
        let Transform { fft, spread } = transform;
        fft.take_if(|fft| fft.len() != m);
        let scale = (m as f32).sqrt().recip();
        let fft = fft.get_or_insert_with(|| BandTransform::new(Band::whole(m), FftDirection::Forward, scale, &[]));
        spread.resize(self.per_symbol());
        let rows = first.map(|k| {
            let mut row = Row::default();
            row.insert(k.into()..usize::from(k) + m, 1);
            row
        });
        for (l, dealt) in ones(self.0.symbols.into()).zip(symbols.chunks(self.per_symbol())) {
            for (layer, line) in spread.chunks_mut(m).enumerate() {
                if layers > 1 {
                    scratch.clear();
                    scratch.extend(dealt[layer..].iter().step_by(layers));
                }
                fft.process([if layers > 1 { scratch } else { dealt }, &[]], line);
            }
            for (port, layer, weight) in precoder.branches() {
                let target = Target { port, gain: target.gain * weight * rotation[l], ..target };
                writer.add_row(target, l, &rows[l / cell.slot_symbols()], &spread[layer * m..][..m]);
            }
        }
    }
}

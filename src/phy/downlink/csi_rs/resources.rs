//! Which port has which elements of a CSI-RS resource, and with which sign (6.10.5.2).

use super::configs::Config;
use super::settings::CsiRs;
use crate::dsp::math::hadamard;
use crate::error::{Result, require};
use crate::phy::cell::{Cell, CyclicPrefix};
use crate::settings::{Bits, Settings};

pub(super) struct Resource {
    pub(super) config: Config,
    pub(super) comb: usize,
    pub(super) taps: Vec<Tap>,
}

/// One port on one subcarrier of a resource.
pub(super) struct Tap {
    pub(super) port: usize,
    /// D: how far below the configuration's k' it lies.
    pub(super) d: usize,
    /// For the first and the second symbol.
    pub(super) signs: [f32; 2],
}

impl Tap {
    /// Port `15 + index`, with entries `2·pair` and `2·pair + 1` of Hadamard row `code`.
    fn new(index: usize, d: usize, code: usize, pair: usize) -> Self {
        Self { port: 15 + index, d, signs: [0, 1].map(|y| hadamard(code, 2 * pair + y)) }
    }
}

/// E: the D of each pair of ports.
fn pair_offsets(cell: &Cell) -> [usize; 4] {
    match cell.cp() {
        CyclicPrefix::Normal => [0, 6, 1, 7],
        CyclicPrefix::Extended => [0, 3, 6, 9],
    }
}

/// The resources that a `zero_power` bitmap reserves.
pub(super) fn zero_power(settings: &CsiRs, bits: &Bits, cell: &Cell) -> Result<Vec<Resource>> {
    const SHARED: [&str; 5] = ["zero_power", "subframe_config", "paging_subframes", "paging_period", "power_db"];
    for key in settings.to_table().keys() {
        require!(SHARED.contains(&key.as_str()), key, "cannot go with `zero_power`; use a block for each kind");
    }
    require!(bits.len() == 16, "zero_power", "has a length of {}", bits.len(); "16 bits");
    let numbers: Vec<usize> = match cell.cp() {
        CyclicPrefix::Normal => (0..10).chain(20..26).collect(),
        CyclicPrefix::Extended => (0..8).chain(16..22).collect(),
    };
    let resource = |bit: usize| {
        require!(bit < numbers.len(), "zero_power", "must end in 00 with the extended prefix");
        let taps = pair_offsets(cell)[..2].iter().map(|&d| Tap::new(0, d, 0, 0)).collect();
        Ok(Resource { config: Config::new(cell, "zero_power", numbers[bit], 4, 4)?, comb: 0, taps })
    };
    (0..16).filter(|&bit| bits.cyclic(bit)).map(resource).collect()
}

/// The resources of a CSI-RS that is sent.
pub(super) fn sent(settings: &CsiRs, cell: &Cell) -> Result<Vec<Resource>> {
    let ports = settings.antenna_ports.unwrap_or(1);
    // Table 6.10.5-1: R resources of Q ports.
    let q = match ports {
        ..=8 => ports,
        12 | 20 | 28 => 4,
        _ => 8,
    };
    let joined = Joined { ports, q, r: ports / q, cdm: settings.cdm.unwrap_or(2), e: pair_offsets(cell) };
    let places = joined.places(settings)?;
    let numbers: Vec<usize> = places.iter().map(|&(number, _)| number).collect();
    joined.check_cdm(&numbers, settings.prb_step.unwrap_or(1), cell)?;
    let resource = |(index, &(number, comb)): (usize, &(usize, usize))| {
        let key = if index == 0 { "config" } else { "extra_configs" };
        Ok(Resource { config: Config::new(cell, key, number, q, ports)?, comb, taps: joined.taps(index) })
    };
    places.iter().enumerate().map(resource).collect()
}

struct Joined {
    ports: usize,
    r: usize,
    q: usize,
    cdm: usize,
    e: [usize; 4],
}

impl Joined {
    /// (configuration, comb) of each resource.
    fn places(&self, settings: &CsiRs) -> Result<Vec<(usize, usize)>> {
        let (ports, extra) = (self.ports, self.r - 1);
        let (comb, step) = (settings.comb.unwrap_or(0), settings.prb_step.unwrap_or(1));
        let configs = settings.extra_configs.clone().unwrap_or_default();
        let combs = settings.extra_combs.clone().unwrap_or(vec![comb; extra]);
        for (key, list) in [("extra_configs", &configs), ("extra_combs", &combs)] {
            require!(
                list.len() == extra,
                key,
                "has a length of {}, but `antenna_ports` = {ports} needs {extra}",
                list.len()
            );
        }
        require!(comb < step, "comb", "is {comb}, but `prb_step` is {step}"; "0 to {}", step - 1);
        let mut places = vec![(settings.config.unwrap_or(0), comb)];
        for (config, comb) in configs.into_iter().zip(combs) {
            require!(comb < step, "extra_combs", "holds {comb}, but `prb_step` is {step}"; "0 to {}", step - 1);
            require!(
                !places.iter().any(|&(other, other_comb)| other == config && (ports <= 16 || other_comb == comb)),
                "extra_configs", "repeats configuration {config}"; "distinct configurations; above 16 ports, or distinct combs"
            );
            places.push((config, comb));
        }
        Ok(places)
    }

    fn check_cdm(&self, configs: &[usize], prb_step: usize, cell: &Cell) -> Result<()> {
        let (cdm, ports, is_normal) = (self.cdm, self.ports, cell.cp() == CyclicPrefix::Normal);
        require!(cdm == 2 || ports > 8, "cdm", "is {cdm}, which needs more than 8 ports"; "2");
        require!(cdm != 8 || matches!(ports, 24 | 32), "cdm", "is 8, which needs 24 or 32 ports"; "2 or 4");
        require!(
            cdm == 2 || is_normal || (cdm, ports) == (8, 32),
            "cdm",
            "is {cdm}, which with {ports} ports needs the normal prefix"
        );
        if cdm == 8 {
            let allowed: &[&[usize]] =
                if ports == 24 { &[&[1, 2, 3]] } else { &[&[0, 1, 2, 3], &[0, 2, 3, 4], &[1, 2, 3, 4]] };
            require!(
                allowed.contains(&configs),
                "extra_configs", "and `config` give {configs:?}, which `cdm` = 8 does not allow";
                "together {}", crate::text::either(allowed.iter().map(|configs| format!("{configs:?}")))
            );
            require!(prb_step == 1, "prb_step", "is {prb_step}, but `cdm` = 8 needs every PRB"; "1");
        }
        Ok(())
    }

    /// The taps of resource `rho`.
    fn taps(&self, rho: usize) -> Vec<Tap> {
        let Self { r, q, e, .. } = *self;
        let both_subcarriers = |count: usize| (0..count).flat_map(|a| [(a, 0), (a, 1)]);
        match (self.cdm, self.ports) {
            (2, _) => {
                // The first halves of all resources are numbered first.
                let index = |a: usize| a + q / 2 * if a < q / 2 { rho } else { rho + r - 1 };
                (0..q).map(|a| Tap::new(index(a), e[a / 2], a % 2, 0)).collect()
            }
            (4, _) if q == 4 => both_subcarriers(q).map(|(a, x)| Tap::new(q * rho + a, 6 * x, a, x)).collect(),
            (4, _) => {
                let tap = |(a, x): (usize, usize)| Tap::new(q * rho + a, x + 6 * (a / 2 % 2), 2 * (a / 4) + a % 2, x);
                both_subcarriers(q).map(tap).collect()
            }
            (_, 32) => (0..32).map(|p| Tap::new(p, e[p % 8 / 2], 2 * (p / 8) + p % 2, rho)).collect(),
            _ => {
                // Eight ports, and (resource, D) of their first and second place.
                type Group = ([usize; 8], [(usize, usize); 2]);
                const GROUPS: [Group; 3] = [
                    ([15, 16, 19, 20, 23, 24, 27, 28], [(0, 0), (1, 0)]),
                    ([31, 32, 35, 36, 17, 18, 21, 22], [(2, 0), (0, 6)]),
                    ([25, 26, 29, 30, 33, 34, 37, 38], [(1, 6), (2, 6)]),
                ];
                let mut taps = Vec::new();
                for (ports, places) in GROUPS {
                    for (place, (_, d)) in places.into_iter().enumerate().filter(|(_, (resource, _))| *resource == rho)
                    {
                        taps.extend(both_subcarriers(8).map(|(u, x)| Tap::new(ports[u] - 15, d + x, u, 2 * place + x)));
                    }
                }
                taps
            }
        }
    }
}

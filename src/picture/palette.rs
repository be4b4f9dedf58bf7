//! The colours of signals. They come from Okabe and Ito's and Paul Tol's sets, which colour-blind people can tell apart.

use crate::phy::mapper::Owner;

/// Each signal keeps its colour from picture to picture. Filler and shared channels are pale, so that signals stand out.
const BY_LABEL: &[(&str, &str)] = &[
    ("CRS", "#0072b2"),
    ("PSS/SSS", "#009e73"),
    ("PBCH", "#f0e442"),
    ("PCFICH", "#332288"),
    ("PHICH", "#661100"),
    ("PDCCH", "#999933"),
    ("SIB", "#44aa99"),
    ("PDSCH", "#b3d7ee"),
    ("PRS", "#d55e00"),
    ("RSS", "#cc79a7"),
    ("MWUS", "#117733"),
    ("NPSS/NSSS", "#88ccee"),
    ("NRS", "#000000"),
    ("NPBCH", "#ddcc77"),
    ("NPRS", "#ee3377"),
    ("NWUS", "#aa4499"),
    ("CSI-RS", "#882255"),
    ("UE RS", "#e69f00"),
    ("MBSFN RS", "#56b4e9"),
    ("DMRS", "#0072b2"),
    ("Sub-PRB DMRS", "#009e73"),
    ("SRS", "#d55e00"),
    ("PUSCH", "#b3d7ee"),
    ("PUCCH", "#e69f00"),
    ("Data", "#d3e4f2"),
    ("Control", "#ece3c8"),
];

const SPARE_STRONG: [&str; 8] =
    ["#e69f00", "#56b4e9", "#cc79a7", "#117733", "#999933", "#aa4499", "#44aa99", "#661100"];
const SPARE_PALE: [&str; 4] = ["#d5ebcb", "#f7d9d9", "#e3d9ef", "#c8eeee"];

/// Strong colours for curves and dots: a label's usual one, unless that is taken or too pale.
#[cfg(feature = "cli")]
pub(crate) fn strong_colours<'a>(labels: impl Iterator<Item = &'a str>) -> Vec<&'static str> {
    let mut colours = Vec::new();
    for label in labels {
        let usual = BY_LABEL.iter().find(|(own, _)| *own == label && !matches!(label, "Data" | "Control" | "PBCH"));
        let unused =
            usual.map(|&(_, colour)| colour).into_iter().chain(SPARE_STRONG).find(|one| !colours.contains(one));
        colours.push(unused.unwrap_or(SPARE_STRONG[colours.len() % SPARE_STRONG.len()]));
    }
    colours
}

/// A colour for each owner. Further owners with the same label get spare colours while any are left.
pub(crate) fn colours<'a>(owners: impl Iterator<Item = &'a Owner> + Clone) -> Vec<&'static str> {
    let usual = |owner: &Owner| BY_LABEL.iter().find(|(label, _)| *label == owner.label).map(|&(_, colour)| colour);
    let spoken_for: Vec<&str> = owners.clone().filter_map(usual).collect();
    let mut colours = Vec::new();
    for owner in owners {
        let spares: &[&str] =
            if matches!(owner.label, "Data" | "Control" | "PDSCH" | "PUSCH") { &SPARE_PALE } else { &SPARE_STRONG };
        let free_spares = spares.iter().copied().filter(|colour| !spoken_for.contains(colour));
        let unused = usual(owner).into_iter().chain(free_spares).find(|colour| !colours.contains(colour));
        colours.push(unused.unwrap_or(spares[colours.len() % spares.len()]));
    }
    colours
}

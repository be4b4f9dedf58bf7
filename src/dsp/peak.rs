//! Finding maxima.

/// The item with the highest score, and that score. Of equals, the first.
pub(crate) fn best<T>(items: impl IntoIterator<Item = T>, mut score: impl FnMut(&T) -> f64) -> Option<(T, f64)> {
    let scored = items.into_iter().map(|item| (score(&item), item)).filter(|(score, _)| !score.is_nan());
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(score, item)| (item, score))
}

/// 0, 1, −1, 2, −2, ... out to ±`most`, so that a tie goes to the smallest.
pub(crate) fn outwards(most: usize) -> impl Iterator<Item = f64> + Clone {
    (1..=2 * most + 1).map(|n| if n % 2 == 0 { (n / 2) as f64 } else { -((n / 2) as f64) })
}

/// The position and value of a smooth function's maximum within ±`reach`: a grid search, then a parabolic fit.
/// `step` must resolve its peaks.
pub(crate) fn maximise(reach: f64, step: f64, height: impl Fn(f64) -> f64) -> (f64, f64) {
    let grid = outwards((reach / step).ceil() as usize).map(|n| n * step);
    let (at, top) = best(grid, |&at| height(at)).unwrap_or_default();
    let (left, right) = (height(at - step), height(at + step));
    let curvature = 2.0 * top - left - right;
    (if curvature > 0.0 { at + step * (0.5 * (right - left) / curvature).clamp(-0.5, 0.5) } else { at }, top)
}

/// A power delay profile at one time.
pub(crate) struct DelayProfile {
    pub(crate) time: f64,
    /// The power at an odd number of evenly spaced delays, centred on zero delay.
    pub(crate) power: Vec<f32>,
}

/// A delay that drifts linearly with time, in the steps of [`DelayProfile`]s.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DelayTrack {
    /// The delay at time 0.
    pub(crate) delay: f64,
    pub(crate) slope: f64,
    /// The power summed along the track.
    pub(crate) power: f64,
}

/// The linear delay track through the profiles with the most power, up to a slope of ±`steepest`.
///
/// `stride` is the change of delay, from the middle to the last profile, between slopes that are tried.
pub(crate) fn track_delay(profiles: &[DelayProfile], steepest: f64, stride: f64) -> DelayTrack {
    let Some((first, last)) = profiles.first().zip(profiles.last()) else { return DelayTrack::default() };
    let (middle, half_span, reach) =
        ((first.time + last.time) / 2.0, (last.time - first.time) / 2.0, first.power.len() / 2);
    let along = |slope: f64| {
        let mut sums = vec![0.0; 2 * reach + 1];
        for DelayProfile { time, power } in profiles {
            let shift = (slope * (time - middle)).round() as isize;
            let shifted = power.iter().skip(shift.max(0) as usize);
            sums.iter_mut().skip((-shift).max(0) as usize).zip(shifted).for_each(|(sum, power)| *sum += power);
        }
        let (delay, power) =
            maximise(reach as f64, 1.0, |at| sums.get((at + reach as f64) as usize).map_or(0.0, |&sum| sum.into()));
        DelayTrack { delay: delay - slope * middle, slope, power }
    };
    let slopes =
        outwards((steepest * half_span / stride) as usize).map(|n| if n == 0.0 { n } else { n * stride / half_span });
    best(slopes.map(along), |track| track.power).unwrap_or_default().0
}

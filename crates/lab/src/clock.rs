//! One clock for all processes of a host, so that their timestamps can be subtracted.

use std::time::Duration;

use nix::time::ClockId;

/// `CLOCK_MONOTONIC`.
pub fn now() -> Duration {
    ClockId::CLOCK_MONOTONIC.now().expect("Linux has a monotonic clock").into()
}

/// Asks every 10 ms until `condition` holds or `patience` has run out, and tells which.
pub(crate) fn wait_for<E>(
    patience: Duration,
    mut condition: impl FnMut() -> Result<bool, E>,
) -> Result<bool, E> {
    let deadline = now().saturating_add(patience);
    while !condition()? {
        if now() >= deadline {
            return Ok(false);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(true)
}
